"""Frank-Wolfe for user equilibrium, started from the shares that the last solve left."""
