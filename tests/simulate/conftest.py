import pytest

import symepi

SIR = """
name = "SIR"
infected = ["I"]
equations = '''
dS/dt = mu*N - beta*S*I/N - mu*S
dI/dt = beta*S*I/N - (gamma + mu)*I
dR/dt = gamma*I - mu*R
N = S + I + R
'''
values = { beta = 0.5, gamma = 0.1, mu = 0.01 }
initial = { S = 990, I = 10, R = 0 }
"""
LOGISTIC = 'equations = "x[n+1] = r*x*(1 - x)"\nvalues = { r = 3.2 }\ninitial = { x = 0.2 }'
GROWTH = 'equations = "dX = a*X*dt + b*X*dW1"\nvalues = { a = 0.5, b = 0.8 }\ninitial = { X = 1 }'


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    """One model file of each kind. Tests share them, so that few kernels are compiled."""
    folder = tmp_path_factory.mktemp("models")
    for name, text in {"sir": SIR, "logistic": LOGISTIC, "growth": GROWTH}.items():
        (folder / f"{name}.toml").write_text(text)
    return {path.stem: str(path) for path in folder.iterdir()}


@pytest.fixture(scope="session")
def sir(files):
    return symepi.compile(symepi.load(files["sir"]))


@pytest.fixture(scope="session")
def logistic(files):
    return symepi.compile(symepi.load(files["logistic"]))


@pytest.fixture(scope="session")
def growth(files):
    return symepi.compile(symepi.load(files["growth"]))
