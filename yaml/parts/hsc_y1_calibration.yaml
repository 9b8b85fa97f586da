# The selection and responsivity biases of the HSC Y1 shears, as the means of the priors on m.
m_1: {prior: {loc: 0.0086}}
m_2: {prior: {loc: 0.0099}}
m_3: {prior: {loc: 0.0241}}
m_4: {prior: {loc: 0.0391}}
