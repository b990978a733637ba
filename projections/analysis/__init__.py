"""Return, risk, turnover and contributions, read off the calculation. docs/analysis.md gives each formula."""
