"""The figures. `bayes_sr.plots` names the public ones."""
