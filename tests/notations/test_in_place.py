"""A write that Python sees through another name is followed or refused, and never lost."""

import numpy as np
import pytest
from notations.evaluating import equations, rates

import stochepi as se

FIRST = [7.0, 3.0]


def script(body):
    lines = "".join(f"    {line}\n" for line in body.split("; "))
    return (
        "import numpy as np\nfrom scipy.integrate import odeint\n"
        f"def f(y, t):\n    S, I = y\n{lines}odeint(f, {FIRST}, [0, 1])\n"
    )


@pytest.mark.parametrize(
    "body",
    [
        "d = np.zeros(2); a = d; a[0] = -S; d[1] = I; return a",
        "d = np.zeros(2); a = d[:1].copy(); a[0] = -S; d[1] = a[0]; return d",
        "d = [0, 0]; a = d[:1]; a[0] = -S; d[1] = a[0]; return d",
        "d = [I, I]; a = np.asarray(d); a[0] = -S; return a + d",
        "M = np.zeros((2, 2)); M[0][0] = -S; M[1, 0] = I; M[0, 1] = I; return M[0] + M[1]",
        "M = [[0, 0], [0, 0]]; M[0][0] = -S; M[1][0] = I; return M[0][:1] + M[1][:1]",
        "a = y[:1]; d = np.zeros(2); d[:1] = -a; d[1:] += y[1:]; return d + a",
        "p = {'a': [S, I], 'b': [I, S]}; b = p['b']; p['a'][0] = 1; return np.array(p['a']) + b",
        "d = np.array([-S, I]); print(d); c = np.cumsum(d); return d",
        "g = lambda a, *more, c=5: a * c + more[0]; return [g(S, I, 9), min(y)]",
    ],
)
def test_what_is_read_is_what_python_gives(body):
    exec(script(body), names := {})
    expected = names["f"](np.array(FIRST), 0)
    assert list(rates(equations(script(body))).values()) == pytest.approx(list(expected))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("d = np.zeros(2); a = d[:1]; a[0] = -S; return d", "shares its items"),
        ("d = np.zeros(2); a = d[:]; d[0] = -S; return a", "shares its items"),
        ("d = np.zeros(2); a = d[:1]; b = a[:1]; b += S; return d", "shares its items"),
        ("M = np.zeros((2, 2)); a = M[0]; a[0] = -S; return M[0]", "shares its items"),
        ("M = np.zeros((2, 2)); a = M[0]; M[0, 1] = -S; return a", "shares its items"),
        ("M = [[0, 0]] * 2; a = M[0]; a[0] = -S; return M[1]", "shares its items"),
        ("a = [S]; p = {'v': a}; a.append(I); return p['v']", "shares its items"),
        ("p = {'v': [0, 0]}; a = p['v']; p['v'][0] = -S; return a", "shares its items"),
        ("d = np.zeros(2); a = np.asarray(d); a[0] = -S; return d", "shares its items"),
        ("d = np.zeros(2); a = d.reshape(2, 1); a[0, 0] = -S; return d", "shares its items"),
        ("d = np.zeros(2); a = d.T; a -= S; return d", "shares its items"),
        ("d = np.zeros(2); np.put(d, 0, -S); return d", "call of put"),
        ("d = np.zeros(2); np.add.at(d, [0], S); return d", "cannot be read"),
        ("d = np.zeros(2); e = np.negative(y, out=d); return d", "negative"),
        ("d = np.zeros(2); vaccinate(d[:1], t); return d", "call of vaccinate"),
        ("return [np.min(y, 0), I]", "only of one list"),
    ],
)
def test_what_cannot_be_followed_is_refused(body, message):
    with pytest.raises(se.ModelError, match=message):
        se.from_ode(script(body))
