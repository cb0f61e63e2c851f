# The kidney stones are from Charig and others (1986): open surgery against keyhole surgery (percutaneous
# nephrolithotomy). The approval ratings are from Agresti's Categorical Data Analysis (1990, p. 350), as R's help page
# for mcnemar.test gives them: 1,600 Americans, asked twice a month apart. The trivial bounds are illustrative.
title: Two by two tables, plain, stratified and paired
labels:
  size: stone size
  first_survey: the first survey
  second_survey: the second survey
data:
  stones:
    columns:
      size: [small, small, small, small, large, large, large, large]
      treatment: [open, open, keyhole, keyhole, open, open, keyhole, keyhole]
      result: [cured, failed, cured, failed, cured, failed, cured, failed]
      patients: [81, 6, 234, 36, 192, 71, 55, 25]
    levels: {size: [small, large]}
steps:
  all_stones:
    type: contingency
    title: Cure rates, ignoring the size of the stone
    text: Open surgery was given most of the large stones, so this comparison is unfair to it.
    data: stones
    factors: [treatment, result]
    count: patients
    trivial_difference: 0.05
  like_with_like:
    type: contingency
    title: Cure rates among stones of like size
    data: stones
    factors: [treatment, result]
    count: patients
    strata: size
    trivial: 1.5
  approval:
    type: contingency
    title: Approval of the President, a month apart
    factors: [first_survey, second_survey]
    observed:
      approve: {approve: 794, disapprove: 150}
      disapprove: {approve: 86, disapprove: 570}
    paired: true
    trivial: 0.02
