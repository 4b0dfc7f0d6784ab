% Writes the other files in this folder: octave-cli make.m. They were made with Octave 10.3.
G = [1.8 .1 .2; .3 2.5 .4; .5 .6 2.2];
H = sqrt(G) * exp(1i);
S = cat(3, G, 2 * G);
C = {G, 2 * G, 3 * G};
grid = num2cell([1 2 3 4; 5 6 7 8; 9 10 11 12]);
sp = sparse([1 0 2; 0 3 0]);
range = 0:0.1:0.3;
names = ['ab '; 'cde'];
runs = struct('tag', {'abc', 'größe'}, 'p', {[1 2 3], [4 5 6]});
none = struct('a', {});
net = struct('gain', G, 'name', 'abcd', 'noise', '10 dBm', 'p_max', 1:3, 'theta', [], 'index_base', 1);
net.budgets = struct('links', {[1 2], []}, 'weights', {[], [0 0 1]}, 'limit', {'2 W', 4});
save -v7 workspace.mat
handle = @sin;
save -hdf5 workspace.h5
save -binary binary.mat G
