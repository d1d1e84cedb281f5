"""Python that is read, or traced, against the same code when Python itself runs it."""

import copy
import dataclasses
import math
import types

import numpy as np
import pytest
from notations.evaluating import equations, rates, starts

TIMES = [0.5, 3, 20]


class Solving(Exception):
    """Stops a script at its solver, with the rates as a function of time, and the first state."""


def odeint(func, y0, t, args=(), tfirst=False):
    state = np.array(y0, float)
    raise Solving(lambda t: func(*((t, state) if tfirst else (state, t)), *args), state)


def solve_ivp(fun, t_span, y0, args=()):
    odeint(fun, y0, t_span, args, tfirst=True)


def assert_read_as_it_runs(text):
    """Returns the names that the script made."""
    names = {"np": np, "math": math, "copy": copy, "odeint": odeint, "solve_ivp": solve_ivp}
    names |= {"dataclass": dataclasses.dataclass, "SimpleNamespace": types.SimpleNamespace}
    with pytest.raises(Solving) as caught:
        exec(text, names)
    function, first = caught.value.args
    spec = equations(text)
    assert list(starts(spec).values()) == list(first)
    for t in TIMES:
        assert list(rates(spec, t).values()) == pytest.approx(function(t))
    return names


def script(body, before=""):
    """With | between lines. The body sets r."""
    lines = "".join(f"    {line}\n" for line in ["S, I = y", *body.split("|"), "return [r, -I]"])
    return before.replace("|", "\n") + f"\ndef f(y, t):\n{lines}odeint(f, [7, 3], [0, 40])"


EXPRESSIONS = [
    "S - (I - t) - -t * (-S) + -S * I + (+S)",
    "S / (I / t) / (S * I) + 1 / S * I - (S + I) * t / -I",
    "(-S) ** 2 - S**-t + (S**2) ** 0.3 + 2 ** (I**2) + 1 / I**2",
    "0 * S + I * 0 + 1 * I + S * 1 + (0 - t) + 2 * S + 1 * 1",
    "(5 // t) + 3 * (5 % t) + 5 / t + 1.5**t - (5 - t) + (S // t) * (S % t)",
    "np.e**I + math.pi * math.log(S, 3) + pow(S, I) + abs(I - S)",
    "(t > 3) + 3 * (t <= 3) + 9 * (t == 3) + 27 * (t != 3) + 81 * (True & (t >= 3))",
    "max(S, t, I) - 3 * min([S, t]) + np.max(y) - 5 * np.min(y)",
    "np.where(t > 1, S, I) + np.exp(np.array([S, I]) / 5)[1] + np.maximum(y, t)[0]",
    "np.interp(t, [1, 5, 9], [S, I, 11])",
    "S - I if t > 1 else S + t",
    "S - I if t > 1 else t - S",
    "S * I if t > 1 else S * t",
    "(S if t > 1 else S * I) + (S * t if t > 5 else S)",
    "S * -3 + (-3) ** I + (-0.5) ** (I + 1) + np.clip(t, 1, 5)",
    "-S if t > 1 else I",
    "0 if t > 1 else I - S",
    "S if t - 3 else I",
    "S if not t > 1 else I",
    "(S if 1 < t <= 3 else I) + (10 if t < 1 or t > 5 else 20) + (100 if t > 1 else 200)",
    "(S if True and t > 1 else I) + (10 if False or t > 5 else 20)",
    "(S if True or t > 1 else I) + (10 if False and t > 5 else 20)",
    "(S if 2 < 3 else I) + (10 if True == False else 20) + (100 if not 0 else 200)",
    "(S if 'a' == 'b' else I) + (10 if 'a' != None else 20) + (100 if None else 200)",
    "[S, I, t][-1] + 3 * [S, I, t][-3] + sum([S, I, t, 5][1:3]) + sum([*y, t])",
    "sum([S] * 3 + [I]) + len(3 * [S]) + len(list(y) * 3) + len([k for k in y] * 3)",
    "(np.array([S, I]) + [1, 5])[1] + ([1, 5] + np.array([S, I]))[0]",
    "(np.array([[1, 3, 5], [7, 9, 11]]) * np.array([S, I, t]))[1, 0]",
    "(np.array([S, I, t]) - np.array([[1], [5]]))[1][2] + (np.array([S]) * y)[1]",
    "(np.array([[1, 3, 5], [7, 9, 11]]) @ np.array([S, I, t]))[1] + (-y)[1]",
    "np.array([S, I, t])[[2, 0]][0] + len(np.concatenate([y, [t], range(4)]))",
    "(np.arange(3, 9, 2) * 7)[1] + (np.arange(3, 9, 2) / 5)[-1] + (np.arange(3, 9) + S)[2]",
    "max(range(3, 9, 2)) - 3 * min(range(3, 9, 2)) + 10 * max(range(9, 3, -2)) + range(4, 7)[0]",
    "range(4, 9)[-2] + 10 * len(list(zip(y, y)) * 3) + sum(np.array([S, I, t]) * (y[0] > 5))",
    "np.dot(y > 5, [1, 10]) + np.dot(5 > np.arange(3, 7), [1, 3, 9, 27]) + ((t > 1) == True) * S",
    "(S if 1 < 2 < 3 else I) + (10 if 3 < 2 or 5 < 2 else 20)",
    "len(np.linspace(0, 1)) + len(np.arange(0, 1, 0.1)) + sum(range(5)) + sum(range(5, 3))",
    "sum(np.ones((2, 3))[1]) + np.zeros_like(y)[1] + np.zeros(3)[2] + np.full(2, S)[1]",
    "sum(a * b for a, b in zip([1, 5, 9], y)) + sum(dict(a=S, b=t).values())",
]


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_an_expression_has_the_value_that_python_gives(expression):
    function = assert_read_as_it_runs(script(f"r = {expression}"))["f"]
    traced = equations(function, initial=[7, 3])
    assert traced.horizon is None
    for t in TIMES:
        assert list(rates(traced, t).values()) == pytest.approx(function(np.array([7.0, 3]), t))


@pytest.mark.parametrize(
    "body",
    [
        "a = b = S * t|(c, d), e = [S, I], t|r = a + b - c * d / e",
        "r: float = S|k: int|r -= I|r *= t|r /= 5|assert r|pass",
        "if t < 1:|  r = S|elif t < 5:|  r = I|else:|  r = t",
        "r = S|if t < 1:|  r = 5|elif t < 5:|  r = I",
        "if t > 1:|  if t > 5:|    return [S, I]|  I = I * t|r = I",
        "if t > 1:|  r = S|else:|  return [t, t]|r = r * I",
        "if t > 1:|  def g():|    return S|r = I",
        "d = [S, I]|if t > 1:|  d = [S, t]|r = d[0] / d[1]",
        "g = np.exp|if t > 1:|  g = np.exp|r = g(I)",
        "r = S|while False:|  k = 3",
        "p = {'on': False}|r = S if p['on'] else I",
        "r = ([3, 5] * y)[1] + ([3, 5] / S)[0]",
        "on = True|if t > 1:|  on = False|r = on * S",
        "kind = 'a'|if t > 1:|  kind = 'a'|r = S if kind == 'a' else I",
        "r = 0|for k, x in enumerate(y):|  for j in range(k + 2):|    r += (j + 1) * x",
        "d = np.zeros((2, 3))|d[1, 2] = S|d[0][1] = I|r = d[1][2] - 3 * d[0, 1] + d[1, 1]",
        "d = np.ones(5)|d[1:3] = [S, I]|d[3:] = t|r = np.dot(d, [1, 10, 100, 1000, 5])",
        "a = [S]|b = a|b.append(I)|b.extend([t, 5])|b += [9]|r = sum(a) + len(a * 2)",
        "a = np.array([S, I])|b = a|c = a.copy()|b *= t|r = a[0] + c[1]",
        "p = {'a': 1}|p['b'] = S|p.update({'a': I}, c=t)|r = p['a'] - 3 * p['b'] + 5 * p['c']",
        "p = {'a': 1}|p.update(a=S)|r = p['a']",
        "def g(a, b=3, c=5):|  return a - b / c|r = g(S) * g(S, I) * g(t, c=S) * g(b=t, a=I)",
        "def g(a, *more):|  return a - sum(more) / len(more * 3)|r = g(S, I, t)",
        "g = lambda a, *, b=t: a / b|r = g(S) + g(S, **{'b': I})",
        "try:|  r = S|except KeyError:|  r = I|else:|  r = r * t|finally:|  r = r + 5",
        "p = {'a': S}|try:|  j = S|  k = p['b']|except KeyError:|  k = I|finally:|  r = 5 * k",
    ],
)
def test_statements_within_the_rates(body):
    assert_read_as_it_runs(script(body))


@pytest.mark.parametrize(
    ("before", "rate"),
    [
        ("k = 3|def setup():|  global k|  k = 5|setup()", "k * S"),
        ("def a():| k = 3| def b():|  nonlocal k|  k = 5| b()| return k|k = 9|j = a()", "j / k"),
        ("k = 3|if k > 1:| j = 1|def a():| def b():|  global k|  k = 5| b()|a()", "k * S"),
        ("p = [3, 5]|def setup(q):|  q[1] = 9|setup(p)", "p[1] * S"),
        ("p = SimpleNamespace(a=3, b=5)|p.b = 9", "p.a / p.b"),
        ("from math import exp, e, pi as half|import numpy as num", "exp(half) / num.sqrt(e)"),
        ("import os.path|import numpy.linalg", "numpy.exp(I)"),
        ("k = 3|kind = 2|if kind == 1:|  k = [5]|elif kind != 1:|  k = 9", "k * S"),
        ("k = 3|k = k + 2|j = 9 * k|k = 4", "j / k"),
        (
            "@dataclass|class P:|  a: float|  b: float = 5|  c: float = 7|p = P(3, c=9)",
            "p.a/p.b/p.c",
        ),
        ("class P:|  @staticmethod|  def g(a, b):|    return a / b|p = P()", "p.g(S, I)"),
        ("k = 5|while False:|  j = 3|for x in []:|  k = 9", "k * S"),
    ],
)
def test_statements_before_the_rates(before, rate):
    assert_read_as_it_runs(script(f"r = {rate}", before))


@pytest.mark.parametrize(
    "call",
    [
        "odeint(f, [7, 3], [0, 9], (5, 11))",
        "odeint(func=f, t=[0, 9], y0=np.array([7, 3]), args=(5,))",
        "odeint(lambda t, y, a: f(y, t, a), [7, 3], [0, 9], args=(5,), tfirst=True)",
        "odeint(f, [7, 3], [0, 9], args=(5,), tfirst=False)",
        "solve_ivp(fun=lambda t, y, b: f(y, t, 5, b), t_span=(0, 9), y0=[7, 3], args=[11])",
    ],
)
def test_ways_to_call_a_solver(call):
    text = f"def f(y, t, a, b=13):\n    return [a * y[0] - t, y[1] / b]\n{call}"
    assert_read_as_it_runs(text)
    assert equations(text).horizon.expr == 9
