# Five made-up plans. The assumed effects are illustrative: plan for the smallest effect that would matter.
title: Sample sizes for common tests
steps:
  two_arms:
    {type: power, title: A trial with two equal arms, test: t_test, d: 0.5, power: 0.80}
  few_patients:
    {type: power, title: Controls to go with 48 patients, test: t_test, d: 0.5, n: [48, null], power: 0.80}
  before_and_after:
    {type: power, title: Thirty people measured twice, test: t_test, design: paired, d: 0.4, n: 30}
  cure_rates:
    {type: power, title: Raising a cure rate, test: two_proportions, proportions: [0.50, 0.75], power: 0.90}
  survey:
    {type: power, title: A table of two rows and four columns, test: chi_square, w: 0.3, df: 3, power: 0.80}
