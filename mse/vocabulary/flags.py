"""The bits of `flags`, which mark the years of a replicate in which something did not go as advised."""

SHORTFALL = 1
INVALID_ADVICE = 2
ESTIMATOR_FAILED = 4
PROCEDURE_RAISED = 8

FLAGS = {
    "shortfall": (SHORTFALL, "a cap on fishing mortality, or a closure, kept a fleet from its TAC or effort"),
    "invalid_advice": (INVALID_ADVICE, "the advice was NaN, negative or infinite, so the last advice was kept"),
    "estimator_failed": (ESTIMATOR_FAILED, "the rule reported that its own fit failed"),
    "procedure_raised": (PROCEDURE_RAISED, "the procedure raised an error, so there are no results"),
}
