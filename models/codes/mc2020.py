"""fib Model Code 2020, 30.5.2.4, in the stabilised cracking stage.

Its bond term, 0.25 fct / (1.8 fct), is the 1 / 7.2 of EN 1992-1-1:2023 and its beta_w is k_w, so
the two give the same values (Corres and Muttoni 2024, sections 4.1 and 6.2).
"""

from barstress.models.codes import ec2_2023

CODE = ec2_2023.CODE
