import pytest

import symepi

MODELS = {
    "sir": """
        infected = ["I"]
        equations = '''
        dS/dt = A - beta*S*I - mu*S
        dI/dt = beta*S*I - (gamma + mu)*I
        '''
        values = { A = 1, beta = 0.5, gamma = 0.2, mu = 0.1 }
        initial = { S = 9, I = 1 }
    """,
    "seir": """
        infected = ["E", "I"]
        equations = '''
        dS/dt = mu - beta*S*I - mu*S
        dE/dt = beta*S*I - (sigma + mu)*E
        dI/dt = sigma*E - (gamma + mu)*I
        '''
    """,
    "vaccine": """
        infected = ["I"]
        assume = ["sigma < 1"]
        equations = '''
        dS/dt = mu - beta*S*I - (mu + phi)*S + c*I
        dI/dt = beta*(S + sigma*V)*I - (mu + c)*I
        dV/dt = phi*S - sigma*beta*V*I - mu*V
        '''
    """,
    "vector": """
        infected = ["x", "y"]
        equations = '''
        dx/dt = a*y*(1 - x) - r*x
        dy/dt = b*x*(1 - y) - g*y
        '''
    """,
    "closed": """
        infected = ["I"]
        totals = ["S + I + R = N"]
        disease_free = { S = "N", R = "0" }
        equations = '''
        dS/dt = -beta*S*I/N
        dI/dt = beta*S*I/N - gamma*I
        dR/dt = gamma*I
        '''
    """,
    "prey": "equations = '''\ndx/dt = r*x*(1 - x/K) - x*y/(1 + x)\ndy/dt = e*x*y/(1 + x) - m*y\n'''",
    "logistic": "equations = 'x[n+1] = r*x*(1 - x)'",
    "ricker": "equations = 'x[n+1] = x*exp(r*(1 - x))'",
    "delayed": "equations = '''\nx[n+1] = r*x*(1 - y)\ny[n+1] = x\n'''",
    "escape": """
        infected = ["I"]
        assume = ["p < 1"]
        equations = '''
        S[n+1] = A + p*S*exp(-beta*I)
        I[n+1] = p*S*(1 - exp(-beta*I))
        '''
    """,
    "noisy": """
        infected = ["I"]
        equations = '''
        dS = (A - beta*S*I - mu*S)*dt - sigma*S*I*dW1
        dI = (beta*S*I - k*I)*dt + sigma*S*I*dW1
        '''
    """,
    "patches": """
        infected = ["I1", "I2"]
        totals = ["S1 + I1 + S2 + I2 = N"]
        equations = '''
        dS1/dt = m*(S2 - S1) - b1*S1*I1/(S1 + I1) + g*I1
        dI1/dt = n*(I2 - I1) + b1*S1*I1/(S1 + I1) - g*I1
        dS2/dt = m*(S1 - S2) - b2*S2*I2/(S2 + I2) + g*I2
        dI2/dt = n*(I1 - I2) + b2*S2*I2/(S2 + I2) - g*I2
        '''
    """,
    "unbounded": """
        infected = ["I"]
        equations = '''
        dS/dt = A - beta*S*I - mu*S + gamma*I
        dI/dt = beta*S*I - k*I
        '''
    """,
    "root": "equations = 'dx/dt = a*sqrt(x) - x'",
    "groups": """
        infected = ["x", "y", "z"]
        equations = '''
        dx/dt = (1 - x)*(a*x + b*y + c*z) - x
        dy/dt = (1 - y)*(d*x + e*y + f*z) - y
        dz/dt = (1 - z)*(g*x + h*y + i*z) - z
        '''
    """,
    "power": """
        infected = ["I"]
        equations = '''
        dS/dt = A - beta*S*I^p - S
        dI/dt = beta*S*I^p - k*I
        '''
    """,
    "special": "equations = 'dx/dt = (a - b)*x*(1 - x)'",
    "seasonal": "equations = 'dx/dt = (1 + sin(t))*a - x'",
}


@pytest.fixture(scope="session")
def texts():
    return MODELS


@pytest.fixture(scope="session")
def models():
    return {name: symepi.loads(text) for name, text in MODELS.items()}
