# The public names: each one is a promise. __init__.py reads them from here.
from . import theory as theory
from .app.designer.launch import design as design
from .base.errors import InputError as InputError, NotConverged as NotConverged
from .case.case import Case as Case, load as load
from .fabrication.fabricate import fabricate as fabricate
from .io.pictures import picture as picture
from .mechanics.membrane import membrane as membrane
from .mechanics.plate import Hinge as Hinge, plate as plate
from .mesh.sheet import Sheet as Sheet
from .simulation.model import Model as Model
from .simulation.own_mesh import measure as measure, minimize as minimize
from .simulation.results.result import Result as Result, load_result as load_result
from .simulation.solve import solve as solve
from .simulation.stepper import advance as advance
from .studies.evolve import evolve as evolve
from .studies.explore import explore as explore
from .studies.fitting.fit import fit as fit
from .studies.inverse.invert import invert as invert
from .studies.press import press as press
from .studies.sweep import sweep as sweep
