"""The base of every model, with all that a subclass writes or may override."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from abm.agents.agent import Agent
from abm.agents.snapshot import state_of
from abm.arrays import Array
from abm.compat.population import WithPopulation
from abm.drawing.findings import Findings
from abm.drawing.scene import Scene
from abm.model.accelerator import Accelerator
from abm.model.clock import Clock
from abm.model.collection import DataCollection
from abm.model.construction import Construction, P
from abm.model.measures import Measures
from abm.model.membership import Membership
from abm.parameters import Parameters

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from abm.maps.sketch import Sketch


class Model(Construction[P], Clock, DataCollection, Membership, WithPopulation):
    """The base class of all models, and a `mesa.Model`.

    A subclass writes `setup` to make its space and agents, `tick` for one time step unless it has only events, and
    `measure` for the numbers to collect. It declares its parameters in the class that it names as `parameter_class`.
    Make one with a keyword for each parameter and `rng` for the seed, and call `run_model()`.

    A checkpoint holds its agents, spaces, generators and plain attributes.
    """

    parameter_class: ClassVar[type[Parameters]] = Parameters
    """The subclass of `abm.Parameters` that declares its parameters."""
    agent_class: ClassVar[type[Agent]] = Agent
    """The class of its agents, for a model that lets a subclass replace it."""
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    """Named sets of parameter values, for the keyword `preset`."""
    former_presets: ClassVar[Mapping[str, Mapping[str, Any] | Sequence[Mapping[str, Any]]]] = {}
    """For a preset that a release changed: the values that it gave before. A sweep begun with those keeps them.

    After several changes it is a list of such values, with the oldest first.
    """
    order_parameter: ClassVar[str] = ""
    """The measure that a video plots. By default the first."""
    curves: ClassVar[tuple[str, ...]] = ()
    """The measures that the picture plots, and the viewer at first. The viewer's default is `order_parameter`."""
    sketch_tools: ClassVar[Mapping[str, str]] = {}
    """For a model with a `sketch`: the tools that can draw on it, each with a hint."""
    gallery_group: ClassVar[str] = ""
    """The heading under which the viewer's gallery shows it."""
    look_for: ClassVar[str] = ""
    """Two sentences for someone who watches the model."""
    for_viewing: ClassVar[Mapping[str, Any]] = {}
    """Values that replace the defaults in the viewer, where `sample_every` also sets the pace."""
    transient: ClassVar[tuple[str, ...]] = ()
    """Attributes that a checkpoint leaves out: scratch space, and what `setup` and `configure` make the same again."""
    engine: str = "auto"
    """How agents' rules run: "compiled", "python", or "auto" for the quickest way."""

    accelerator: ClassVar[type[Accelerator[Any]] | None] = None
    """A kernel that runs in place of `tick`, for as long as nothing that `tick` reaches is changed."""

    def configure(self) -> None:
        """Derive from `parameters` what the kernels take. Called before `setup`, and again after every change."""

    def setup(self) -> None:
        """Make the space and the agents of time 0."""
        raise NotImplementedError(f"{type(self).__name__} needs a `setup(self)` that makes its space and agents.")

    def tick(self) -> None:
        """One time step. `ticks` counts the ones before it."""
        self._tick_by_own_loop()

    def measure(self) -> Measures:
        """One row of the series, always with the same names. It must not change the state."""
        return {}

    def summary(self) -> Measures:
        """The final measures as a flat dict, with None where one is undefined."""
        return self._measured()

    def state(self) -> dict[str, Array]:
        """Copies of the agents' columns in id order, and of the property layers and totals."""
        return self._with_population(state_of(self._world) if "_world" in vars(self) else None)

    def scene(self) -> Scene:
        """The pattern as it looks now. The default shows the space, or else the agents' columns."""
        from abm.drawing.default_scene import scene_of

        return scene_of(self._world) if "_world" in vars(self) else self._scene_of_population()

    def final_scene(self) -> Scene:
        """What the viewer shows once the run has ended. It is asked for once, so it may be slow."""
        return self.scene()

    def final_tables(self) -> Mapping[str, Sequence[Measures]]:
        """Tables that the viewer shows beside the summary, each with its title and rows."""
        return {}

    def draw(self, figure: "Figure") -> None:
        """Draw the pattern and its main curve. The default shows the scene and the series."""
        from abm.drawing.figures import draw_any_model

        draw_any_model(figure, self.scene(), self.series, [name for name in self.curves if name in self.series[-1]])

    def picture(self) -> bytes:
        """What `draw` draws, as a PNG."""
        from abm.drawing import new_figure, png

        figure = new_figure()
        self.draw(figure)
        return png(figure)

    _repr_png_ = picture

    def exports(self) -> Mapping[str, Iterable[str]]:
        """Further text files for the run folder: each name with its text, in pieces."""
        return {}

    def positions_to_record(self, agents: Any) -> Array:
        """What `record` takes as the `position` of a set of agents on a grid, with NaN for those who have none."""
        return agents.column("cell")  # type: ignore[no-any-return]

    def input_findings(self) -> Findings | None:
        """What `setup` understood of a map or another input, for `abm check`. By default, its graphs and paths."""
        if not self._read_files:
            return None
        from abm.drawing.readings import findings_of

        return findings_of(self._read_files)

    def sketch(self) -> "Sketch | None":
        """Its plan, for drawing on in the viewer."""
        return None

    @classmethod
    def viewing_values(cls, preset: str | None) -> Mapping[str, Any]:
        """The values that the viewer starts from: `for_viewing`, or with a preset only its pace."""
        return {name: value for name, value in cls.for_viewing.items() if preset is None or name == "sample_every"}

    def viewing_pace(self) -> float:
        """The model time that the viewer plays in a second: smooth, but so that a run lasts at least six seconds."""
        p = self.parameters
        smooth = max(20 * self.for_viewing.get("sample_every", p.sample_every), 34 * p.tick_length)
        return float(min(smooth, max(1, p.total_ticks / 6) * p.tick_length))
