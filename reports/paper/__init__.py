"""The paper's figures, table and claims, from ordinary studies."""
