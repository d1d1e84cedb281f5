"""Which function of a script is the model, what its parts are named, and what is refused."""

import warnings

import pytest
from notations.evaluating import equations, rates, starts
from pasting import assert_refused

import stochepi as se

F = "def f(y, t):\n    return [-3 * y[0], 5 * y[1]]\n"


def lines(text):
    return text.replace("|", "\n")


@pytest.mark.parametrize(
    ("text", "species"),
    [
        (f"{F}odeint(f, [7, 3], t)", ("y_0", "y_1")),
        (f"{F}S0 = 7|I_init = 3|odeint(f, [S0, I_init], t)", ("S", "I")),
        (f"{F}x0 = 7|first = 3|odeint(f, [x0, first], t)", ("y_0", "y_1")),
        ("solve_ivp(lambda t, u: -u, [0, 9], [7])", ("u",)),
        ("def f(y, t):| _, I = y| Sdot = -y[0]| return Sdot, I|odeint(f, [7, 3], t)", ("S", "I")),
        ("def f(y, t):| size, to = y| return size, to|odeint(f, [7, 3], t)", ("size_", "to_")),
        ("f <- function(t, y, p) list(-y)|ode(c(`1 a` = 7, b.c = 3), 0:9, f)", ("x1_a", "b_c")),
    ],
)
def test_species_are_named_as_the_source_suggests(text, species):
    assert equations(lines(text)).species == species


@pytest.mark.parametrize(
    ("body", "names"),
    [
        ("k = 3| dX = -k * X", {"k"}),
        ("k = 3| loss = k * X| dX = -loss", {"k", "loss"}),
        ("growth = 3 * X| dX = growth", {"growth"}),
        ("new = 3 * X| new = 5 * new| dX = -new", {"new"}),
        ("k = 3| k = 5 * k| dX = -k * X", {"k", "k_2"}),
        ("k = 3| a = k * X| k = 3| dX = -k * a", {"k", "a"}),
        ("k = 3| a = k * X| k = 4| b = k * a| k = 5| dX = -k * b", {"k", "k_2", "k_3", "a", "b"}),
        ("late = t > 3| dX = -X * late", set()),
        ("n = 1| dX = -[3, 5][n] * X * n", set()),
        ("dX = -X| for k in [3, 5]:|  dX -= k * X", set()),
        ("if t > 3:|  k = 3| else:|  k = 5| dX = -k * X", {"k"}),
    ],
)
def test_which_names_of_the_source_the_model_keeps(body, names):
    spec = equations(lines(f"def f(y, t):| X, = y| {body}| return [dX]|odeint(f, [7], t)"))
    assert spec.named_values.keys() == names


@pytest.mark.parametrize(
    "text",
    [
        "def g(a, t):| return a * t|k = 5|y = [7, 3]|def f(y, t, k):| return -3 * y[0], k * y[1]",
        "k = 9|u = [7, 3]|def f(time, u, k=5):| return -3 * u[0], k * u[1]|g = lambda a, b: a",
        "k = 5|def run(k):| odeint(lambda y, t: [-3 * y[0], k * y[1]], [7, 3], t)",
        f"{F}def solve(g):| odeint(g, [1, 1], t)|def run():| odeint(f, [7, 3], t)",
        "class M:| def f(self, y, t):|  return -3 * y[0], 5 * y[1]|y = [7, 3]",
        f"Some words.|```python|{F}```|More: y = 1|```|odeint(f, [[7], [3]], t)|```|The end.",
    ],
)
def test_the_model_is_found_and_takes_the_values_of_the_script(text):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The source may solve more than once")
        assert list(rates(equations(lines(text))).values()) == [-21, 15]


def test_the_parts_of_what_is_not_given_are_asked_for_by_their_best_names():
    body = "a, b = q| c = a| k = p['rate']| return [c * b * k * u[1]]"
    with pytest.raises(se.ModelError, match=r"no value for a, b, rate, u_1\. "):
        equations(lines(f"def f(y, t):| {body}|odeint(f, [7], t)"))


def test_arguments_that_cannot_be_read_are_asked_for_and_not_left_at_their_defaults():
    text = "def f(y, t, a, b=5):| return [a / b]|odeint(f, [7], t, args=load())"
    with pytest.raises(se.ModelError, match=r"no value for a, b\. "):
        equations(lines(text))


@pytest.mark.parametrize(
    ("ending", "is_doubted"),
    [
        ("run()", False),
        ("for k in [1, 2]:| print(k)|run()", False),
        ("run()|run()", True),
        ("while True:| run()", True),
    ],
)
def test_a_solver_behind_a_function_may_be_called_more_than_once(ending, is_doubted):
    with warnings.catch_warnings(record=True, action="always") as caught:
        equations(lines(f"{F}def run():| odeint(f, [7, 3], t)|{ending}"))
    assert ["first time, on line 4" in str(x.message) for x in caught] == [True] * is_doubted


@pytest.mark.parametrize(
    ("times", "horizon", "remark"),
    [
        ("[0, 4, 9]", 9, ""),
        ("np.linspace(5, 9, 3)", 4, "Its times ran from 5 to 9."),
        ("[0, max(np.linspace(0, 9, 9001))]", 9, ""),  # too many to write out
        ("np.arange(0, 10, 3) / 2", 4.5, ""),
        ("[9, 0]", None, ""),
        ("[5]", None, ""),
        ("[]", None, ""),
        ("[0, unknown]", None, ""),
    ],
)
def test_the_horizon_is_the_length_of_the_times(times, horizon, remark):
    spec = equations(f"{F}odeint(f, [7, 3], {times})")
    assert (spec.horizon and float(spec.horizon.expr)) == horizon
    assert spec.description == f"Read from Python.\n{remark}".strip()


@pytest.mark.parametrize(("end", "horizon"), [(0.5, 0.5), (0, None)])
def test_rates_that_read_the_time_keep_the_end_as_it_is(end, horizon):
    with pytest.warns(se.StochepiWarning, match="pass start=-5"):
        spec = equations(f"odeint(lambda y, t: [t], [7], [-5, {end}])")
    assert (spec.horizon and float(spec.horizon.expr)) == horizon


def test_a_start_keeps_its_name_only_if_that_says_whose_it_is():
    text = "s = 7|I0 = 3|def f(y, t):| S, I = y| return s, I0|odeint(f, [s, I0], t)"
    spec = equations(lines(text), parameters={"I0": 5, "s": 9})
    assert (spec.named_values.keys(), starts(spec)) == ({"s"}, {"S": 9, "I": 5})
    assert rates(spec) == {"S": 9, "I": 5}


def test_a_value_that_is_given_carries_into_one_of_its_name_that_derives_from_it():
    text = lines("k = 3|k = 5 * k|odeint(lambda y, t: k, 7, t)")
    assert rates(equations(text, parameters={"k": 11})) == {"y": 55}


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("r = 1e999", "not a finite number"),
        ("r = S / 0", "not a finite real number"),
        ("r = np.exp(S, I)", "exp cannot be read with 2 arguments"),
        ("r = np.exp(S, out=I)", "This call of exp cannot be read"),
        ("r = np.sum(y, axis=0)", "sum cannot be read with these arguments"),
        ("r = sum([S, [I, t]])", "The sum of a matrix"),
        ("r = np.interp(t, [1, 2], [3])", "as many values as times"),
        ("r = np.interp(t, [], [])", "as many values as times"),
        ("r = y[2]", "has 2 items, and none at that index"),
        ("r = y[-3]", "has 2 items, and none at that index"),
        ("r = np.array([S, I])[['k']][0]", "none at that index"),
        ("r = S(t)", "The function S cannot be read"),
        ("r = y[0.5]", "must be a whole number"),
        ("r = y[True]", "picked by a condition"),
        ("r = y[t > 3]", "picked by a condition"),
        ("r = y[::0][0]", "a step of 0"),
        ("r = np.array([y, y])[0, :, 1]", "A column of a matrix"),
        ("r = (y + np.ones(3))[0]", "differ in length"),
        ("r = y @ np.ones(3)", "differ in length"),
        ("d = np.ones(3); d[:2] = [1, 2, 3]; r = d[0]", "differ in length"),
        ("r = np.ones(5001)[0]", "limited to 5,000 numbers"),
        ("r = np.ones((50, 100))[0, 0]", "limited to 5,000 numbers"),
        ("r = S if t in [1, 2] else I", "'in' cannot be read"),
        ("r = S if kind == 'a' else I", "does not settle this test"),
        ("r = S if 'b' > 'a' else I", "does not settle this test"),
        ("r = (t > 1 and S)", "only between comparisons"),
        ("r = (S if t > 1 else 'a') * 2", "not both numbers"),
        ("r = ([S] if t > 1 else [S, I])[0]", "not both numbers"),
        ("r = sum([x for x in y if x > 0])", "A list with a condition"),
        ("r = sum(k for k in range(201))", "fixed number of turns"),
        ("r = {1: S}[1]", "only if its keys are strings"),
        ("r, k, j = y", "2 values here for 3 names"),
        ("d = [S, I]; d.reverse(); r = d[0]", "reverse cannot be read here"),
        ("d = [S]; d.extend(more); r = d[0]", "extend cannot be read here"),
        ("g = lambda x: g(x); r = g(S)", "more than 20 deep"),
        ("seen[0] = S; r = seen[0]", "from one call of the function to the next"),
        ("p.last = S; r = p.last", "from one call of the function to the next"),
        ("while S > 0: return [S, I]", "This loop"),
    ],
)
def test_python_that_cannot_be_read_is_refused_at_its_line(statement, words):
    text = f"seen = [0]|def f(y, t):| S, I = y| {statement}| return [r, I]|odeint(f, [7, 3], t)"
    assert_refused(lines(text), 4, words)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("def f(y, t):| for k in [1]:|  if t > 1: return 3| return 5|odeint(f, 7, t)", 3, "branch"),
        ("import g|odeint(g, [7], t)", 2, "is not in the text"),
        (f"{F}def g(y, t):| return y[1], y[0]", 3, "on lines 1, 3 could each be the model"),
        ("|def f(y, t):| return 'a', 'b'|odeint(f, [7, 3], t)", 2, "not one number"),
        ("def f(y, t):| return [g(y)]|odeint(f, [7, 3], t)", 2, "call of g cannot be read"),
        ("k = 3|def g():| global k| k = 5|if z > 1: g()|odeint(lambda y, t: k, 7, t)", 4, "branch"),
        ("k = 3|for z in data: k = 5|odeint(lambda y, t: k, 7, t)", 2, "This loop"),
        ("k = [3]|for z in data: k.append(5)|odeint(lambda y, t: k[-1], 7, t)", 2, "This loop"),
        ("@cached|def g(y): return y|odeint(lambda y, t: g(y), 7, t)", 3, "g cannot be read"),
        ("f <- function(t, y, p)|list(y[-1])|ode(c(7, 3), 0:9, f)", 2, "leaves items out"),
        ("f <- function(t, y, p)|list(y[0])|ode(7, 0:9, f)", 2, "leaves items out"),
        ("f <- function(t, y, p)|list(unname(y)['S'])|ode(c(S = 7), 0:9, f)", 2, "no 'S' here"),
        ("f <- function(t, y, p) {|names(y) <- 1:2|list(y)}|ode(7, 0:9, f)", 2, "a name for each"),
        ("f <- function(t, y, p) list(y)|ode(7, 0:9, f, forcings = x)", 2, "Forcings"),
        ("f <- function(t, y, p) list(y)|x <- 3 +", 2, "it ends too soon"),
        ("f <- function(t, y, p) list(y)|x <- 3 ? 2", 2, r"'\?' cannot stand here"),
    ],
)
def test_a_script_that_cannot_be_read_is_refused_at_its_line(text, line, words):
    assert_refused(lines(text), line, words)


@pytest.mark.parametrize(
    ("text", "solver"), [("def f(a, b): pass", "odeint"), ("f <- function(t) 1", "ode")]
)
def test_a_script_with_no_model_is_told_what_to_give(text, solver):
    with pytest.raises(se.ModelError, match=f"^There is no call of {solver} or its like"):
        equations(text)


def test_following_a_script_is_limited_to_so_many_steps():
    def making(count):
        return "z = np.ones(4900)\n" * count + f"{F}odeint(f, [7, 3], t)"

    equations(making(10))
    with pytest.raises(se.ModelError, match="more than 100,000 steps"):
        equations(making(21))
