"""Independent power flow checks of switching plans."""
