"""Expected failures of the mathematics."""


class ModelError(ValueError):
    """The data or the request allow no result; the message says why, in the user's terms."""


class NotEnoughData(ModelError):
    """A method lacks the data that it needs."""


class NotConverged(ModelError):
    """A solver gave up. Its last iterate is never returned."""
