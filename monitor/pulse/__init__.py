"""A subject's pressure wave as a function of heart rate and systolic pressure. Arithmetic only.

After Camacho, Avolio and Lovell, "A Linear Regression Model for Assessment of Interdependent
Parameters of Central Pressure Determined from the Peripheral Pulse". The model describes the site
that it is given: there is no transfer function here.
"""
