"""The Python interface to a fleet's database. Each module here holds one group of its methods."""

from collections.abc import Callable
from functools import wraps
from inspect import getmembers, isfunction
from os import PathLike
from typing import TypeVar

from pvfleet.errors import PvfleetError
from pvfleet.messages import hide_names_in_error
from pvfleet.service.fleet.admin import AdminMethods
from pvfleet.service.fleet.corrections import CorrectionMethods
from pvfleet.service.fleet.loading import LoadingMethods
from pvfleet.service.fleet.queries import QueryMethods
from pvfleet.service.fleet.weather import WeatherMethods

_Class = TypeVar("_Class", bound=type)


def _hiding_names(cls: _Class) -> _Class:
    """Make every public method hide the names in its errors, if the fleet is anonymous."""

    def hiding(method: Callable[..., object]) -> Callable[..., object]:
        @wraps(method)
        def call(self: "Fleet", *args: object, **kwargs: object) -> object:
            try:
                return method(self, *args, **kwargs)
            except PvfleetError as error:
                if self._anonymous:
                    given = (*args, *kwargs.values())
                    typed = [str(each) for each in given if isinstance(each, str | PathLike)]
                    error.args = (hide_names_in_error(error, typed),)
                    error.source = error.__cause__ = error.__context__ = None
                raise

        return call

    # Inherited methods become the class's own, so `help` also lists them all in one place.
    for name, method in getmembers(cls, isfunction):
        if not name.startswith("_"):
            setattr(cls, name, hiding(method))
    return cls


@_hiding_names
class Fleet(LoadingMethods, QueryMethods, CorrectionMethods, WeatherMethods, AdminMethods):
    """A fleet's database, with a method for each thing that the `pvfleet` command does to it.

    The usual order is `register`, `ingest`, `recompute`, then queries such as `rates`. Queries
    return DataFrames of stored results, which change only at a recompute. `site` and `inverter`
    arguments take a name or a key, and raise InputError unless exactly one fits. `method` takes a
    method's name or "all"; None means "robust".

    Any method may raise DatabaseError. One that reads or writes names raises VaultError if the
    master key is missing or wrong.
    """
