"""How the choice of package responds to prices, budgets and chance."""
