"""`mse report`."""


def command() -> None:
    raise NotImplementedError
