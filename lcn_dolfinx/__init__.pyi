# The public names: each one is a promise. __init__.py reads them from here.
from . import design as design, theory as theory
from .base.errors import InputError as InputError, NotConverged as NotConverged
from .case.case import Case as Case, load as load
from .energy.membrane import membrane as membrane
from .energy.plate import Hinge as Hinge, plate as plate
from .fabrication.job import fabricate as fabricate
from .fitting.fitting import fit as fit
from .inverse.inverting import invert as invert
from .meshing.sheet import Sheet as Sheet
from .pictures import picture as picture
from .results.result import Result as Result, load_result as load_result
from .simulation.model import Model as Model
from .simulation.own_mesh import measure as measure, minimize as minimize
from .simulation.run import solve as solve
from .simulation.stepper import advance as advance
from .studies.evolving import evolve as evolve
from .studies.exploration import explore as explore
from .studies.pressing import press as press
from .studies.sweeping import sweep as sweep
