"""Looking at the codes of a result's problems."""


def codes(result, severity="error"):
    """As (place, code), such as ("Hot mix!A5", "row-may-be-summary")."""
    problems = (problem for workbook in result.workbooks for problem in workbook.problems)
    return [(problem.place, problem.code) for problem in problems if problem.severity == severity]
