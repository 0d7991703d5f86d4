"""A case, meshed and compiled once."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from time import perf_counter
from typing import Any

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.parallel import on_root
from lcn_dolfinx.case.case import Case, load
from lcn_dolfinx.mechanics.assembler import Assembler
from lcn_dolfinx.mechanics.meshed_case import MeshedCase, on_every_rank, prepare
from lcn_dolfinx.mechanics.parameters import Parameters
from lcn_dolfinx.simulation.results.result import Result
from lcn_dolfinx.simulation.state import State
from lcn_dolfinx.simulation.summary import result_of


class Model:
    """A mesh and its compiled energy, for `advance`. It serves one run at a time.

    The end of a ``with``, or `close`, frees its matrices.

    Args:
        case: A case, or what `load` takes.
        comm: The ranks to solve on.
    """

    def __init__(
        self, case: Case | str | Path | MeshedCase, comm: MPI.Intracomm = MPI.COMM_WORLD
    ) -> None:
        began = perf_counter()
        if not isinstance(case, MeshedCase):
            loaded = as_case(case, comm)
            case = on_every_rank(comm, loaded, lambda: prepare(loaded))
        self.comm, self.meshed, self._own = comm, case, Parameters.of(case)
        self._assemblers = [Assembler(comm, self._own)]
        self.seconds = perf_counter() - began

    def __enter__(self) -> "Model":
        return self

    def __exit__(self, *details: Any) -> None:
        with ExitStack() as stack:
            for assembler in self._assemblers:
                stack.callback(assembler.__exit__, *details)

    def close(self) -> None:
        """Free its matrices."""
        self.__exit__(None, None, None)

    @property
    def assembler(self) -> Assembler:
        return self._assemblers[0]

    def parameters(self, changes: Mapping[str, Any] | None = None) -> Parameters:
        """The numbers of the model's case, with dotted keys changed as by `Case.set`.

        Materials, thicknesses, hinges, loads and the positions of supports may change.

        Raises:
            InputError: A change of the mesh, the supports or the kinds of load needs a new model.
        """
        if not changes:
            return self._own
        meshed = self.meshed.with_case(self.meshed.case.set(changes), self.comm)
        if not self.assembler.fits(meshed):
            cause = "changes the mesh, the supports or the kinds of load, which needs a new Model"
            raise InputError(cause, meshed.case.source, ", ".join(changes))
        return Parameters.of(meshed)

    def result(self, state: State) -> Result:
        """A state's `Result`. One that is still on its way is measured under the full loads."""
        if state.parameters is None or not self.assembler.fits(state.parameters.meshed):
            raise InputError("was not reached with this model", key="state")
        # A run that is under way keeps its work arrays.
        if self.assembler.user and len(self._assemblers) == 1:
            self._assemblers.append(Assembler(self.comm, self._own))
        assembler = self._assemblers[bool(self.assembler.user)]
        return result_of(assembler, state, {"setup": self.seconds, "meshing": self.meshed.seconds})


def adapted(model: Model, meshed: MeshedCase) -> tuple[Model, Parameters]:
    """The same model if it serves this case, or else a new one in its place."""
    if model.assembler.fits(meshed):
        return model, Parameters.of(meshed)
    model.close()
    model = Model(meshed, model.comm)
    return model, model.parameters()


def as_case(case: Case | str | Path, comm: MPI.Intracomm) -> Case:
    return case if isinstance(case, Case) else on_root(comm, lambda: load(case))
