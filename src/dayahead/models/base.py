"""The interface that every model implements."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Literal, Protocol, TypeVar

from dayahead.core.names import Target
from dayahead.schema import Strict
from dayahead.view import Floats, View

S = TypeVar("S", bound=Strict)


class Stepper(Protocol):
    """Forecasts the horizon one slot at a time, and is told each actual value after predicting it."""

    def predict(self) -> float: ...

    def observe(self, values: Mapping[str, float]) -> None:
        """Take the slot just predicted: the target and each column of `view.past`, NaN if unobserved."""


@dataclass(frozen=True)
class Detail:
    """A table or chart about one forecast, for the report. It holds plain lists, to be stored as JSON."""

    title: str
    kind: Literal["table", "line", "bar", "scatter"]
    columns: dict[str, list[Any]] = field(default_factory=dict)  # in a chart the first is x; names label axes
    caption: str = ""


class Model(ABC, Generic[S]):
    """A forecasting method. It holds only its settings, so a forecast depends on the views alone."""

    Settings: ClassVar[type[Strict]] = Strict  # the defaults are in conf/models/<name>.toml
    inherits: ClassVar[Mapping[str, str]] = {}  # a table of its settings: the model whose defaults it takes
    family: ClassVar[str] = ""  # a family's models forecast each day in turn in one process, to share work
    clock: ClassVar[Literal["civil", "market"]] = "civil"  # on which the view's rows are laid out
    univariate: ClassVar[bool] = False  # sees no other column, so a change in one retrains nothing
    young_columns: ClassVar[bool] = False  # reads `view.known`, so is also shown columns with little history
    libraries: ClassVar[tuple[str, ...]] = ()  # slow imports that it makes late, for workers to make ahead
    stored: ClassVar[tuple[type, ...]] = ()  # the dataclasses in its fit, which is then kept on disk
    steps: ClassVar[bool] = False  # implements `stepper`

    def __init__(self, settings: S) -> None:
        self.settings = settings

    @property
    @abstractmethod
    def min_days(self) -> int:
        """The fewest days that it needs. With fewer it is not called, and the run says so."""

    @property
    @abstractmethod
    def history_days(self) -> int:
        """The days that it can use. A view has these where they exist, and up to a month more."""

    def history_days_of(self, target: Target) -> int:
        """Return the days that it uses for one target, which may be fewer than `history_days`."""
        return self.history_days

    @property
    def uses_selection(self) -> bool:
        """Whether it reads `view.selected`, `lags` or `cross_lags`, which are otherwise left empty."""
        return False

    def fit(self, view: View) -> Any:
        """Do the slow part of the work, once a calendar month, on the view as it stood for the 1st.

        If that view is shorter than `min_days`, the first view that is long enough is used.
        """
        return None

    @abstractmethod
    def forecast(self, view: View, fitted: Any) -> Floats:
        """Return the (horizon, slots) values after the gap, without changing `fitted`.

        The view has the gap, horizon, columns and row 0 that `fit` saw, and up to 30 more rows.
        """

    def stepper(self, view: View, fitted: Any) -> Stepper:
        """Return a stepper for `--cutoff step`, where the gap is 0."""
        raise NotImplementedError

    def explain(self, view: View, fitted: Any) -> list[Detail]:
        """Return diagnostics for the report. They are asked for on the last day of a run only."""
        return []
