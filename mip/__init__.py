"""The SCIP models, their separation, and the branching searches."""
