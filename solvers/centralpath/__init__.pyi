# The public names, for type checkers and editors. `__init__.py` imports them on first use.
from centralpath.api.read import read as read
from centralpath.api.solve import solve as solve
from centralpath.driver.feasibility import find_feasible as find_feasible
from centralpath.driver.persistent_solver import Solver as Solver
from centralpath.formats.writing import write as write
from centralpath.model.errors import InputError as InputError
from centralpath.model.expression import Expression as Expression
from centralpath.model.modelling import Model as Model
from centralpath.model.nonlinear import Callbacks as Callbacks
from centralpath.model.nonlinear import NonlinearProgram as NonlinearProgram
from centralpath.model.quadratic import LinearProgram as LinearProgram
from centralpath.model.quadratic import QuadraticProgram as QuadraticProgram
from centralpath.model.result import Progress as Progress
from centralpath.model.result import Result as Result
from centralpath.model.result import Status as Status
from centralpath.model.scenario import Scenario as Scenario
