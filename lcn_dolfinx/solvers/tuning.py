"""The numbers that steer the solvers, each with its reason.

They decide how soon a minimum is found, and which one. None is part of the energy. A tilt is the
turn of an edge, in radians. A gain is the fall of the energy as a share of it.
"""

# --- What counts as zero ---

ENERGY_FLOOR = 1e-3
"""Times softness and area, it keeps a relative residual meaningful where the minimum is zero."""
NEUTRAL = 1e-6
"""Times the softness, the eigenvalue below which a mode is free, as a hinge is."""
ROUNDING = 4
"""Units in the last place, within which two sums are the same."""
SAFE_MOVE = 1 / 20
"""A move below this share of the lowest triangle's height cannot turn a triangle over."""

# --- The loop ---

MAX_ESCAPES = 25
"""Saddles to leave in one minimization. A sheet that needs more is crumpling."""
WORTHWHILE_ESCAPE = 1e-9
"""Times the softness, the gain below which a way off a saddle is only rounding."""
RUNAWAY = 100
"""A sheet that moves by so many times its size has no equilibrium."""
STALL_STEPS_NEWTON, STALL_STEPS_SOBOLEV = 30, 200
"""Steps over which a stall is judged. The cheaper steps get longer to show their progress."""
STALL_GAIN = 1 / 3
"""Of one step's promise. Many steps that together gain less have stalled."""
MAX_CONTACT_UPDATES = 30
"""Of friction's normal forces, which settle geometrically or not at all."""
CONTACT_TOL = 1e-5
"""The least `tol` that these updates aim for. The forces themselves settle to its root."""
UNSETTLED_CONTACT = 0.05
"""The last change of the normal forces that goes without a warning."""

# --- Line searches ---

DECREASE, FLATTENING = 1e-4, 0.9
"""Wolfe's constants, as usual for a quasi-Newton method."""
LINE_TRIALS, ARC_TRIALS = 30, 20
"""So many cuts take any step down to rounding."""
LINE_GROWTH, ARC_GROWTH = 4, 3
"""Of a step along which the energy keeps falling steeply."""
LINE_CUT, ARC_CUT = (0.1, 0.5), (0.2, 0.6)
"""Bounds on the factor that shortens a failed step, since its parabola can be far off."""
STILL_STEEP = 0.8
"""The share of its slope's promise that a step keeps if it is too short. A parabola keeps half."""
CLEARANCE = 0.9
"""The share of the way to a collision that a step takes."""

# --- L-BFGS ---

PAIRS = 20
"""Its memory. More pairs save few steps, and make each one dearer."""
SOBOLEV_STEPS = 50
"""Steps before the first Hessian: about what a few of its factorizations cost."""
NEARLY_THERE = 100
"""Within so many times `tol`, the Sobolev steps get as many again to finish."""
HESSIAN_STEPS = 25
"""Steps for which a membrane keeps one factored Hessian."""
IDLE_HESSIAN = 0.1
"""Times `tol`, the gain of those steps below which they only stir a neutral mode."""
SMOOTHING_STEPS = 8
"""Sobolev steps that remove the strains which interpolation from a coarser mesh leaves."""
STRETCHING_STIFFNESS = 4.0
"""Between the second derivatives of a rubber sheet's energy in shear, 2, and in tension, 8."""

# --- The shift that makes a Hessian positive definite ---

SHIFT_GROWTH = 8
"""From one try to the next. Each try costs a factorization."""
MAX_SHIFT = 1e12
"""A matrix that is indefinite beyond this holds an infinity."""
SHIFT_DROP, WARY_SHIFT_DROP = 64, 4
"""From one factor to the next. The second holds after a factor that needed several tries."""
SHIFT_JUMP = 1e3
"""After a failure, since small shifts that do not help are not worth trying one by one."""
SOFT_SHIFT = 1e-3
"""Times the softness, a shift that hides the neutral modes but not those of bending."""

# --- Newton's method ---

QUICK_ORDERING = 60_000
"""Rows up to which minimum fill saves more in ordering than dissection would in factoring."""
SLOW = 0.1
"""The share of the decrement left by a step, above which a new factor is the quicker way."""
CURRENT_GAIN = 1e-4
"""A factor from a state so little higher is as good as a new one."""
STALE_TILT, LEAST_STALE_TILT = 0.1, 1e-3
"""The most that a sheet turns on one factor. It is lowered whenever that proves too much."""
NEAR_TILT = 0.1
"""Times the root of the softness, the tilt within which a factor still gives a good tangent."""
FULL_STEP, POOR_STEP = 0.5, 0.15
"""Lengths of a step. Below the first its factor is replaced; below the second, it was stale."""
OFF_BALANCE = 0.1
"""The gain of one factor's steps while the stresses of a guessed start are still spurious."""
CREEP_STEPS, CREEP_GAIN, MAX_CREEP_GAIN = 12, 10, 1e-3
"""So many steps that gain under this many `tol` only drift along a nearly neutral mode."""
IDLE_STEPS, IDLE_GAIN, MAX_IDLE_GAIN = 3, 1e-3, 1e-6
"""The same, for fewer steps that gain far less."""
CREEP_RESIDUAL = 1e-2
"""Times `tol`, the squared residual below which a drifting sheet's stiff modes are at rest."""
LOBED, FLAT = 0.25, 0.01
"""A round sheet has lobes if its height varies around it by the first share, per radian. Below the
second share of its thickness it has no height."""

# --- Unknowns inside the cells, such as the curvatures of a layered plate ---

LOCAL_SHARE = 0.1
"""Of a minimization's `tol`, so that their error never decides a step."""
EXACT_LOCAL, ROUGH_LOCAL = 1e-8, 0.03
"""Their tolerance where gradients are subtracted, and where guesses are only compared."""
LOCAL_DOUBT = 4
"""Times the estimate of what further iterations gain, the most that they might."""
LOCAL_DRIFT = 0.01
"""The strain within which their matrix is kept for a Hessian. It changes by a few times that."""
LOCAL_STEPS = 25
"""Only a wild trial step needs so many, and it is refused anyway."""
LOCAL_FAST = 0.01
"""No iteration is trusted to leave less than this share of the energy in their move."""
LOCAL_SLOW = 0.02
"""The share of the energy in their move that an iteration may leave with an old matrix."""
LOCAL_NOISE, LOCAL_STALL = 1e-29, 1e-14
"""What rounding may leave of that energy: per area, and as a share of the whole."""

# --- Arcs and walls ---

ARC_TILT = 0.6
"""The most for one step. Beyond it, corrections of second order no longer keep the lengths."""
ARC_CORRECTIONS = 4
"""Each costs a back-substitution, and takes out most of the strain that is left."""
ARC_STRAIN = 0.02
"""The share of a step's gain that its strain may cost."""
PREDICTED_GAIN, ESCAPE_GAIN = 0.1, 1e-3
"""Stand for that gain where it is unknown: in a prediction, and off a saddle."""
MAX_PRESSES = 6
"""Trials to end a step just inside an obstacle's spring, so that the next factor has it."""
MAX_NEW_CONTACTS = 16
"""With walls, for one factor. Each costs a back-substitution."""

HARDNESSES, HARDENING_TOL = (0.01, 0.03, 0.1, 0.3), 0.1
"""Of the plates' springs on the way from a rough start, and the `tol` for each. The first is about
as soft as bending."""
SINKING = 0.15
"""Of its height. A sheet that sinks deeper into soft plates may leave the shape that they hold."""

SOFT_SINKING, SOFTEST_FLOOR = 0.01, 1e-8
"""The floor of an active set starts so soft that the sheet sinks by this share of its thickness."""
SETTLED_SET, HARDENING = 0.1, 30
"""Once under this share of the contacts change, the floor gets so many times as hard."""
ACTIVE_SET_STEPS = 25
"""Each costs a factorization. What is left after them, the next steps correct."""

# --- Stability ---

SAFETY = 4
"""The threshold for a negative eigenvalue, in units of the noise in those of the rotations."""
CHECKED_GAIN = 1e-2
"""Times `tol`, the gain since the last factor within which its inertia still holds."""
INERTIA_UNKNOWNS = 50_000
"""Up to so many, a factor for the check alone does not triple a membrane's memory."""
LYING = 0.1
"""A sheet with this share of its triangles on a plane lies on it, and cannot merely topple."""
LYING_PRESSED = 0.5
"""The same under a ceiling. With less it has risen, and it is the ceiling that holds it down."""
DOME_STEPS = 8
"""Of the linearized flow, which fit a trial dome to the pattern and leave it smooth."""
ESCAPE_HALVINGS, LIFTING_HALVINGS = 24, 6
"""Of a move off a saddle, down to rounding; and off a floor, where a small one gains nothing."""
ROUGHNESS = 1e-3
"""Of the eigensolver's first vector, so that no mode is missed by symmetry."""
EIGENSOLVER = {"eps_tol": 1e-4, "eps_max_it": 200}
"""Only the sign of the eigenvalue and the look of its mode matter."""
BASIS = 30, 12
"""Its vectors, for the Hessian and for its inverse, whose wanted eigenvalue stands well apart."""

# --- Balancing the forces ---

POLISH_STEPS, POLISH_FACTORS = 10, 6
"""Each must halve the residual, so more would only chase rounding."""
BALANCED = 1e-9
"""The relative residual that is worth no further factor."""

# --- The paper's flow ---

FLOW_NEWTON_STEPS = 25
"""A step of the flow that needs more is quicker with half the τ."""
SMALLEST_TAU = 2**-30
"""As a share of the τ that was asked for. Below it, the flow is stuck."""
FLOW_DIVERGENCE = 1e3
"""The growth of Newton's decrement at which it has diverged."""
FLOW_ROUNDING, FLOW_SLACK = 1e-10, 1e-15
"""What rounding leaves of the decrement per length, and adds to the energy per area."""

# --- Continuation. A stride is measured against the distance from rest. ---

STAGE_TOL = 1e-2
"""A state on the way only has to lie in the right basin."""
STAGE_STEPS, PATIENT_STEPS, SOBOLEV_PATIENCE = 40, 400, 10
"""For a stage, for the shortest, and their factor where steps are cheap."""
STAGE_TILT = 0.5
"""What a stride is planned for, so that its prediction can be bent onto an arc."""
DRIFT = 0.35
"""The tilt away from the prediction at which a stride may have left the branch."""
LONGEST_STRIDE = 3.0
"""A thin sheet changes on the scale of its own loading, so strides may grow with it."""
BUCKLING_STRIDE = 0.5
"""The longest across which a sheet may buckle, so that it takes the first mode."""
RIVAL_MODES = 1
"""With more unstable modes than the lowest and its mirror image, the stride was too long."""
SHORTEST_STRIDE = 1 / 16
"""Its minimization gets all the steps it needs. Only a limit point asks for a shorter one."""
LEAST_PLANNED = 1 / 4
"""Of that stride. Near a limit point the tangent alone would ask for ever less."""
LANDING_STRIDE = 1 / 128
"""The longest in which friction may set in, since it misses the slip of that stage."""
STRIDE_GROWTH, WARY_STRIDE_GROWTH, LABORIOUS_STEPS = 2, 1.2, 10
"""The second follows a stage of so many steps in contact, where a failure is dear."""
STRIDE_CUT = 2.5
"""After a failure. It undoes the growth, and a little more."""
STRIDE_SLACK = 0.1
"""Strides stretch by this much before one more is added, so that the last is no sliver."""
NUDGE = 1e-7
"""Of the share, for the tangent: about the root of the rounding error."""
TAMING = 100
"""The growth of the shift while a nearly neutral mode makes the tangent useless."""
ROOT_GROWTH = 4
"""Within so many strides from rest, a sheet may still rise with the root of its strain."""

# --- Snaps ---

CAREFUL_TOL, CAREFUL_DRIFT, CAREFUL_TILT = 1e-4, 0.1, 0.3
"""For `STAGE_TOL`, `DRIFT` and `STAGE_TILT` between two states of a study. The dimple of a pressed
cone moves on by snaps that turn its triangles by little more than the second."""
LIMIT_STRIDE, STRIDE_AFTER_SNAP = 1 / 256, 1 / 64
"""How closely a limit point is found, and how the path goes on. One snap often follows another."""
SNAP_TILT, SNAP_TOL, SNAP_STEPS = 0.2, 1e-6, 1000
"""The most that a step of damped motion turns, its tolerance, and the most steps."""
FIRST_DAMPING, DAMPING_GROWTH, DAMPING_DROP = 1e-3, 3, 4
"""Times the softness, its first shift; and the factors by which that may change."""
BURST_TILT = 10
"""Turning changes an edge by at most twice its length, so this is a stretch without end."""
FLAW_TILT = 0.1
"""The push that stands for the flaws of a real sheet."""

# --- A stimulus that follows the shape ---

STEADY_TOL = 1e-3
"""The mean mismatch of light and temperature at which a state is steady, against their size."""
COUPLED_SHARE = 0.3
"""Of that, the `tol` of the minimizations in between. Their last step gains two more digits."""
COUPLED_TILT = 0.25
"""The turn after which the light is worked out anew."""
LEAST_RELAXATION, RELAXATION_GROWTH = 0.01, 2
"""Of the share of the mismatch that one round takes."""
FRUITLESS_RELAXATIONS, FRUITFUL = 40, 0.8
"""So many rounds that do not lower the mismatch by this factor are going in circles."""

# --- Starts ---

THIN, STOUT = 0.01, 0.03
"""Softnesses of plates about 100 and 60 thicknesses wide. The first crumples if heated at once."""
RACE_TOL, RACE_STEPS = 1e-4, 2000
"""For minima whose energies are compared, or that another run starts from."""
RACE_CELLS = 1500
"""Up to so many, a membrane can afford to try both the path and actuation at once."""
CLEARLY_LOWER = 0.99
"""The path must win by more than the error of those minima."""
STRESS_FREE = 1e-6
"""The energy per area below which all foldings of origami tie."""
START_ERROR = 0.1
"""The share of a given start that a coarse mesh may miss and still find its basin."""
OBSTACLE_SLACK = 1 / 20
"""Of its radius. An obstacle that reaches less far into the start need not arrive gradually."""
SERIAL_CELLS = 12_000
"""Up to so many, the path is one rank's: its many short steps would be all communication."""

# --- The mesh hierarchy ---

FEWEST_CELLS = 400
"""Fewer save no time, since Python then outweighs the arithmetic."""
CELLS_PER_PART = 24
"""For each region, crease, cut and hole, so that each can still bend."""
CELLS_ACROSS_A_STRIP, CELLS_ACROSS_A_PLAIN_STRIP = 3, 1.5
"""So that it can curve across its width, or twist if it has no curvature of its own."""
LARGEST_TURN = 0.2
"""Of the director from one triangle to the next, on average, for the pattern to show."""
LEAST_SCALE = 1.6
"""A mesh that is less coarse than this saves less than it costs to build."""
RETRY_FACTOR, CLIMB_FACTOR = 2, 4
"""The next mesh is so much finer: after one that failed, and after one that held the shape."""
