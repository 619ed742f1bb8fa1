from . import four_copy as four_copy
from . import held as held
from . import one_copy as one_copy
from . import paper as paper
from . import two_copy as two_copy
from ._quantum import Copy as Copy
from ._quantum import Quantum as Quantum
from ._quantum import pair_alpha as pair_alpha
