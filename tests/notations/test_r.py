"""R's own rules for vectors, names and calls. The values are worked out from those rules."""

import pytest
from notations.evaluating import equations, rates, starts


def script(body, before=""):
    """S is 7 and I is 3. The body's last value is the rate of S."""
    function = f"function(t, y, p) {{\nS <- y[1]; I <- y[2]\nr <- {{{body}}}\nlist(c(r, -I), 9)\n}}"
    return f"{before}\nf <- {function}\node(c(S = 7, I = 3), 0:40, f, c(a = 5, b = 11))"


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("-S^2 + 2^-1 - 2^3^2 + 2 ** 3", -49 + 0.5 - 512 + 8),
        ("TRUE * S + FALSE * I + (!FALSE) + 10 * (S > 1 && I > 5) + 100 * (S > 1 | I > 5)", 108),
        ("sum(seq(4)) + 100 * sum(seq_len(3))", 610),
        ("sum(seq(9, 6)) + 100 * (9:6)[2] + 1000 * length(5:5)", 1830),
        ("sum(seq(to = 7, by = 3)) + 100 * sum(seq(9, 2, -3))", 1812),
        ("sum(seq(5, by = 3, length.out = 3)) + 100 * sum(seq(5, length = 3))", 1824),
        ("sum(seq(to = 9, length.out = 3)) + 100 * seq(to = 9, by = 2, length = 3)[1]", 524),
        ("u <- S; for (k in seq_len(0)) u <- u + I; u + length(seq_len(0))", 7),
        ("length(seq(0, 0.3, by = 0.1)) + 10 * length(seq(0, 0.99, by = 0.5))", 24),
        ("sum(numeric(3)) + sum(vector('numeric', 3)) + sum(array(S, 3))", 21),
        ("c(1:3, y, k = 13)[['I']] + 10 * c(y, k = 13)['k'] + 1000 * c(1:3, y)[4]", 7133),
        ("c(k = y['S'], 5)['k'] + c(k = 1:2, j = 30)['j'] + c(j = 100, j = 200)[['j']]", 137),
        ("(y * p)['I'] + (c(2, 3) * p)['a'] + (y - 1)[2:1]['S']", 33 + 10 + 6),
        ("unlist(list(y, k = 5))['I'] + unlist(y)[1] + sum(unlist(c(10, 20)))", 40),
        ("y %*% p", 68),
        (
            "x <- c(u = 1); x[3] <- S; x[2] <- I; x['v'] <- 100; x[3] / x[2] + x['v'] + x[1]",
            310 / 3,
        ),
        ("x <- c(1, 2); x['v'] <- S; x[1] <- I; x[1] + 10 * x['v'] + 100 * length(x)", 373),
        ("x <- c(); for (k in 1:3) x[k] <- k * S; sum(x) + length(x)", 45),
        ("x <- 4:5; names(x) <- names(p); x['b']", 5),
        ("with(list(u = S, S = I), u / S)", 7 / 3),
        ("list2env(as.list(p), environment()); a / b", 5 / 11),
        ("g <- function(ab, ac = ab * 2, ...) ab / ac; g(ac = S, I) + g(S)", 3 / 7 + 0.5),
        ("g <- function(first, second) first / second; g(s = S, I)", 3 / 7),
        ("g <- function(ab, abc) ab / abc; g(ab = S, a = I)", 7 / 3),
        ("g <- \\(u, v) u / v; (S |> g(I)) + (I %>% exp %>% log)", 7 / 3 + 3),
        ("g <- function(u) { if (u > 5) return(u * 2); return(u) }; g(S) + g(I)", 17),
        ("c <- 5; sum <- 2; (function(exp) exp(0) + sum(c(exp, c, sum)))(7)", 15),
        ("c <- readRDS('fit'); sum(c(S, I))", 10),
        ("'u' <- S; I -> `v w`; u / `v w`", 7 / 3),
        ("u <- S *\n I\n -1\n u + (S\n - I) + c(1,\n 5)[\n2]", 30),
        ("if (t > 5)\n S\n else\n I", 3),
        ("g <- function(u)\n u * I\n g(S)", 21),
        ("g <- approxfun(c(0, 8), c(S, I)); g(t)", 6),
    ],
)
def test_an_expression_has_the_value_that_r_gives(body, expected):
    assert rates(equations(script(body)), t=2) == pytest.approx({"S": expected, "I": -3})


def test_a_branch_that_is_not_taken_leaves_the_value_from_outside_the_function():
    spec = equations(script("if (t > 5) k <- 13; k * S", before="k <- 11"))
    assert [rates(spec, t)["S"] for t in (2, 9)] == [77, 91]


def test_an_assignment_beyond_a_function_counts_before_the_solver_is_called():
    before = "k <- c(1, 2); j <- 1; setup <- function(i) { k[i] <<- 11; j <<- 5 }; setup(2)"
    assert rates(equations(script("k[2] / j", before)))["S"] == pytest.approx(11 / 5)


@pytest.mark.parametrize(
    "call",
    [
        "ode(c(7, 3), 0:9, f, 5, 11)",
        "lsoda(func = f, b = 11, times = c(0, 4, 9), c(7, 3), 5, rtol = 1e-9)",
        "ode(c(7, 3), seq(0, 9.5), fun = f, par = 5, b = 11, method = 'rk4', events = NULL)",
    ],
)
def test_ways_to_call_a_solver(call):
    spec = equations(f"f <- function(t, x, a, b) list(c(a * x[1] - t, x[2] / b))\n{call}")
    assert starts(spec) == {"x_1": 7, "x_2": 3}
    assert rates(spec, t=2) == pytest.approx({"x_1": 33, "x_2": 3 / 11})
    assert spec.horizon.expr == 9
