"""The works that a report can cite, and their BibTeX entries.

A field that could not be checked against a source is left out, and the entry then asks its user to complete it.
"""

from typing import NamedTuple

_REMINDER = "% Complete this entry: its venue, year and pages could not be checked."
_FIELD_NAME_WIDTH = len("journal")
"""The usual field names are padded to this, so that their values line up."""


class Work(NamedTuple):
    """A paper, a report or a program."""

    key: str
    """Its key in the bibliography."""
    mention: str
    """The phrase by which the methods text names it."""
    fields: dict[str, str]
    """Its BibTeX fields, whose values are LaTeX."""
    kind: str = "article"
    """Its type of BibTeX entry."""

    @property
    def entry(self) -> str:
        """Return the work as BibTeX."""
        fields = [f"  {name:<{_FIELD_NAME_WIDTH}} = {{{value}}}" for name, value in self.fields.items()]
        lines = [f"@{self.kind}{{{self.key},", ",\n".join(fields), "}"]
        # A program has a note with its version in place of a year.
        is_complete = "year" in self.fields or "note" in self.fields
        if not is_complete:
            lines.insert(0, _REMINDER)
        return "\n".join(lines) + "\n"


def _work(kind: str, key: str, mention: str, **fields: str | int) -> Work:
    """Return a work whose BibTeX fields are these keywords, in their order."""
    return Work(key, mention, {name: str(value) for name, value in fields.items()}, kind)


def software(version: str) -> Work:
    """Return this version of wattwait as a work."""
    return _work(
        "misc",
        "wattwait",
        f"wattwait {version}",
        author="{The wattwait contributors}",
        title="{wattwait}: energy-delay power control, benchmarked against proven optima",
        note=f"Version {version}",
    )


_PAPER_TITLE = "Energy-Delay Efficient Power Control in Wireless Networks"
PAPER = _work(
    "misc",
    "zappone-energy-delay",
    f'A. Zappone, L. Sanguinetti and M. Debbah, "{_PAPER_TITLE}"',
    author=r"Zappone, Alessio and Sanguinetti, Luca and Debbah, M{\'e}rouane",
    title=_PAPER_TITLE,
)
MBI = _work(
    "misc",
    "li-mbi",
    "Li, Uschmajew and Zhang",
    author=r"Li, Zhening and Uschmajew, Andr{\'e} and Zhang, Shuzhong",
    title="On Convergence of the Maximum Block Improvement Method",
)
SLSQP = _work(
    "techreport",
    "kraft-slsqp",
    "Kraft (1988)",
    author="Kraft, D.",
    title="A Software Package for Sequential Quadratic Programming",
    institution="DLR German Aerospace Center, Institute for Flight Mechanics",
    number="DFVLR-FB 88-28",
    year=1988,
)
WMMSE = _work(
    "article",
    "shi-wmmse",
    "Shi, Razaviyayn, Luo and He (2011)",
    author="Shi, Qingjiang and Razaviyayn, Meisam and Luo, Zhi-Quan and He, Chen",
    title="An Iteratively Weighted {MMSE} Approach to Distributed Sum-Utility Maximization "
    "for a {MIMO} Interfering Broadcast Channel",
    journal="IEEE Transactions on Signal Processing",
    volume=59,
    number=9,
    pages="4331--4340",
    year=2011,
    doi="10.1109/TSP.2011.2147784",
)
FRACTIONAL = _work(
    "article",
    "shen-fractional",
    "Shen and Yu (2018)",
    author="Shen, Kaiming and Yu, Wei",
    title="Fractional Programming for Communication Systems---{Part I}: Power Control and Beamforming",
    journal="IEEE Transactions on Signal Processing",
    volume=66,
    number=10,
    pages="2616--2630",
    year=2018,
    doi="10.1109/TSP.2018.2812733",
)
FPLINQ = _work(
    "misc",
    "shen-fplinq",
    "Shen and Yu (2017)",
    author="Shen, Kaiming and Yu, Wei",
    title="{FPLinQ}: A Cooperative Spectrum Sharing Strategy for Device-to-Device Communications",
)
ITLINQ = _work(
    "misc",
    "naderializadeh-itlinq",
    "Naderializadeh and Avestimehr (2014)",
    author="Naderializadeh, Navid and Avestimehr, A. Salman",
    title="{ITLinQ}: A New Approach for Spectrum Sharing in Device-to-Device Communication Systems",
)
AD_HOC = _work(
    "article",
    "cui-spatial",
    "Cui, Shen and Yu (2019)",
    author="Cui, W. and Shen, Kaiming and Yu, Wei",
    title="Spatial Deep Learning for Wireless Scheduling",
    journal="IEEE Journal on Selected Areas in Communications",
    volume=37,
    number=6,
    pages="1248--1261",
    year=2019,
    doi="10.1109/JSAC.2019.2904352",
)
PRICING = _work(
    "article",
    "huang-pricing",
    "Huang, Berry and Honig (2006)",
    author="Huang, J. and Berry, R. A. and Honig, M. L.",
    title="Distributed Interference Compensation for Wireless Networks",
    journal="IEEE Journal on Selected Areas in Communications",
    volume=24,
    number=5,
    pages="1074--1084",
    year=2006,
)
TRACKING = _work(
    "article",
    "foschini-miljanic",
    "Foschini and Miljanic (1993)",
    author="Foschini, Gerard J. and Miljanic, Zoran",
    title="A Simple Distributed Autonomous Power Control Algorithm and its Convergence",
    journal="IEEE Transactions on Vehicular Technology",
    volume=42,
    number=4,
    pages="641--646",
    year=1993,
    doi="10.1109/25.260747",
)
LEAST_POWER = _work(
    "article",
    "yates-framework",
    "Yates (1995)",
    author="Yates, Roy D.",
    title="A Framework for Uplink Power Control in Cellular Radio Systems",
    journal="IEEE Journal on Selected Areas in Communications",
    volume=13,
    number=7,
    pages="1341--1347",
    year=1995,
    doi="10.1109/49.414651",
)
MAX_WEIGHT = _work(
    "article",
    "tassiulas-stability",
    "Tassiulas and Ephremides (1992)",
    author="Tassiulas, Leandros and Ephremides, Anthony",
    title="Stability Properties of Constrained Queueing Systems and Scheduling Policies "
    "for Maximum Throughput in Multihop Radio Networks",
    journal="IEEE Transactions on Automatic Control",
    volume=37,
    number=12,
    pages="1936--1948",
    year=1992,
)
DRIFT_PLUS_PENALTY = _work(
    "article",
    "neely-energy",
    "Neely (2006)",
    author="Neely, Michael J.",
    title="Energy Optimal Control for Time-Varying Wireless Networks",
    journal="IEEE Transactions on Information Theory",
    volume=52,
    number=7,
    pages="2915--2934",
    year=2006,
)
DINKELBACH = _work(
    "article",
    "dinkelbach",
    "Dinkelbach (1967)",
    author="Dinkelbach, Werner",
    title="On Nonlinear Fractional Programming",
    journal="Management Science",
    volume=13,
    number=7,
    pages="492--498",
    year=1967,
    doi="10.1287/mnsc.13.7.492",
)
IPOPT = _work(
    "article",
    "waechter-ipopt",
    "Wächter and Biegler (2006)",
    author=r"W{\"a}chter, Andreas and Biegler, Lorenz T.",
    title="On the Implementation of an Interior-Point Filter Line-Search Algorithm "
    "for Large-Scale Nonlinear Programming",
    journal="Mathematical Programming",
    volume=106,
    number=1,
    pages="25--57",
    year=2006,
    doi="10.1007/s10107-004-0559-y",
)
PYOMO = _work(
    "article",
    "hart-pyomo",
    "Hart, Watson and Woodruff (2011)",
    author="Hart, William E. and Watson, Jean-Paul and Woodruff, David L.",
    title="{Pyomo}: Modeling and Solving Mathematical Programs in {Python}",
    journal="Mathematical Programming Computation",
    volume=3,
    number=3,
    pages="219--260",
    year=2011,
    doi="10.1007/s12532-011-0026-8",
)
SCIP = _work(
    "article",
    "achterberg-scip",
    "Achterberg (2009)",
    author="Achterberg, Tobias",
    title="{SCIP}: Solving Constraint Integer Programs",
    journal="Mathematical Programming Computation",
    volume=1,
    number=1,
    pages="1--41",
    year=2009,
    doi="10.1007/s12532-008-0001-1",
)
SCIPY = _work(
    "article",
    "virtanen-scipy",
    "Virtanen and others (2020)",
    author="Virtanen, Pauli and Gommers, Ralf and Oliphant, Travis E. and others",
    title="{SciPy} 1.0: Fundamental Algorithms for Scientific Computing in {Python}",
    journal="Nature Methods",
    volume=17,
    number=3,
    pages="261--272",
    year=2020,
    doi="10.1038/s41592-019-0686-2",
)
L_BFGS_B = _work(
    "article",
    "byrd-lbfgsb",
    "Byrd, Lu, Nocedal and Zhu (1995)",
    author="Byrd, Richard H. and Lu, Peihuang and Nocedal, Jorge and Zhu, Ciyou",
    title="A Limited Memory Algorithm for Bound Constrained Optimization",
    journal="SIAM Journal on Scientific Computing",
    volume=16,
    number=5,
    pages="1190--1208",
    year=1995,
    doi="10.1137/0916069",
)
HEXAGONAL = _work(
    "inproceedings",
    "nasir-actor-critic",
    "Nasir and Guo (2020)",
    author="Nasir, Yasar Sinan and Guo, Dongning",
    title="Deep Actor-Critic Learning for Distributed Power Control in Wireless Mobile Networks",
    booktitle="Asilomar Conference on Signals, Systems, and Computers",
    year=2020,
)
CELL_FREE = _work(
    "article",
    "demir-cell-free",
    "Demir, Björnson and Sanguinetti (2021)",
    author=r"Demir, {\"O}zlem Tu{\u{g}}fe and Bj{\"o}rnson, Emil and Sanguinetti, Luca",
    title="Foundations of User-Centric Cell-Free Massive {MIMO}",
    journal="Foundations and Trends in Signal Processing",
    volume=14,
    number="3--4",
    pages="162--472",
    year=2021,
    doi="10.1561/2000000109",
)
