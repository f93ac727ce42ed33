{#
  Every option, with its default, its rule and its words. checks.sql checks the arguments of dbt and Python against it,
  and guards.sql those of the DuckDB macros. Python reads it without Jinja, for its own defaults and the
  command's flags, so it must stay one literal that both languages can read.

  `stream.method` is the `method` of a stream. If such an entry has no `kind`, it follows the rule of the plain name.

  default    None if the option is off unless it is given. With no default, None is refused.
  fallback   What is used if neither this option nor another settles the matter.
  kind       flag        true or false
             whole       a whole number from `least` to `most`
             number      a finite number that is `above` or at `least` one limit, and `below` or at `most` another
             switch      a flag or such a number; true stands for `if_true`
             choice      one of the `choices`
             numbers     a list of `shortest` to `longest` such numbers
             increasing  the same, in increasing order
             labels      a list of `shortest` or more different labels
             label       a text, a number or a flag
             text, sql   a text of `shortest` (1) or more characters; some SQL
             column, columns, table, other
                         checked where it is used, since that takes the tables, or a rule of its own
  must_be    The rule in words, for errors. Those of a flag, a whole number and a choice are made from the rule.
  hint       What follows those words.
  help, metavar
             For the command's flag, if there is one.
#}
{% macro _options() %}
  {{ return({
    'unit': {
      'kind': 'column', 'default': None,
      'help': 'what was randomized, such as a user id; without it, each row is its own unit'
    },
    'arm': {'kind': 'column', 'help': "the unit's arm"},
    'value': {'kind': 'column', 'help': 'the number whose quantiles are compared'},
    'by': {'kind': 'columns', 'default': None, 'help': 'segment by these, separated by commas'},
    'strata': {'kind': 'columns', 'default': None, 'help': 'within which the units were randomized'},
    'weight': {
      'kind': 'column', 'default': None, 'help': 'how many rows this one stands for, such as 1 / sample rate'
    },
    'per_unit': {
      'kind': 'choice', 'default': None, 'choices': ['sum', 'count', 'mean', 'max'],
      'help': 'compare one number for each unit'
    },
    'ignore_zeros': {'kind': 'flag', 'default': False, 'help': 'leave out the numbers that are zero'},

    'control': {
      'kind': 'label', 'default': None, 'must_be': 'the label of one arm',
      'metavar': 'ARM', 'help': 'default: the one that is called control, A, 0 or the like'
    },
    'quantiles': {
      'kind': 'numbers', 'default': [0.5, 0.95, 0.99], 'above': 0, 'below': 1, 'shortest': 1, 'longest': 10000,
      'must_be': 'a list of numbers strictly between 0 and 1, such as 0.95 for P95, and at most 10000 of them',
      'metavar': 'Q,Q', 'help': 'levels between 0 and 1'
    },
    'mean': {'kind': 'flag', 'default': False, 'help': 'also the effect on the mean'},
    'thresholds': {
      'kind': 'numbers', 'default': None, 'shortest': 0, 'longest': 10000,
      'must_be': 'a list of at most 10000 finite numbers',
      'metavar': 'X,X', 'help': 'also the effect on the share of rows above each'
    },
    'alpha': {
      'kind': 'number', 'default': 0.05, 'above': 0, 'below': 1,
      'must_be': 'a number strictly between 0 and 1, such as 0.05', 'help': 'one minus the confidence level'
    },
    'method': {
      'kind': 'choice', 'default': 'rank', 'choices': ['rank', 'mid', 'paper'],
      'help': 'rank is safe on tied data; mid finds small shifts in whole numbers; paper is as published'
    },
    'always_valid': {
      'kind': 'switch', 'default': False, 'if_true': 100000, 'above': 1,
      'must_be': 'true, false, or the number of rows that an arm is expected to reach',
      'metavar': 'ROWS', 'help': 'allow any number of looks; narrowest when an arm has ROWS'
    },
    'band': {
      'kind': 'flag', 'default': False, 'help': 'the curve from P5 to P99, with intervals that hold all at once'
    },
    'before': {'kind': 'table', 'default': None, 'help': "the same units' earlier rows, to narrow the intervals"},
    'effects.before': {'kind': 'flag', 'default': False},
    'buckets': {
      'kind': 'whole', 'default': None, 'least': 2, 'most': 65536, 'hint': ', such as 256',
      'metavar': 'K', 'help': 'hash the units into K groups an arm, such as 256; faster, but counts no units'
    },

    'exact': {'kind': 'flag', 'default': False, 'help': 'use every value, with no bins'},
    'history': {
      'kind': 'table', 'default': None, 'help': 'earlier values to make bins from (default: all arms pooled)'
    },
    'bins': {'kind': 'whole', 'default': 1000, 'least': 2, 'most': 10000, 'metavar': 'N', 'help': 'how many'},
    'strategy': {
      'kind': 'choice', 'default': 'focused', 'choices': ['focused', 'equal', 'linear', 'log'],
      'help': 'where the edges go; focused is dense near --quantiles and in the tails'
    },
    'bounds': {
      'kind': 'increasing', 'default': None, 'shortest': 2, 'longest': 2,
      'must_be': 'two finite numbers, the lower one first', 'metavar': 'LO,HI', 'help': 'clip values to this range'
    },
    'edges': {
      'kind': 'increasing', 'default': None, 'shortest': 2, 'longest': 10000,
      'must_be': 'a list of 2 to 10000 finite numbers in increasing order',
      'metavar': 'E,E', 'help': 'explicit edges, in place of --bins and --strategy'
    },

    'split': {
      'kind': 'other', 'default': None, 'must_be': 'even, or a positive weight for each of two or more arms',
      'metavar': 'A=50,B=50', 'help': 'test the units against this plan, or even'
    },
    'correction': {'kind': 'choice', 'default': 'holm', 'choices': ['holm', 'bh']},
    'analyze.correction': {'default': None, 'help': 'adjust the p-values for all the tests made'},
    'power': {
      'kind': 'number', 'default': None, 'least': 0.5, 'below': 1,
      'must_be': 'a number from 0.5 to below 1, such as 0.8',
      'help': 'add the least effect that would be found with this power'
    },
    'target_effect': {
      'kind': 'other', 'default': None, 'must_be': 'a number other than 0, or a lift such as 2%',
      'metavar': 'X', 'help': 'add the units needed to find this effect, as in 5 or 2%'
    },
    'site.power': {'default': 0.8},
    'site.target_effect': {
      'default': '5%', 'metavar': 'X%', 'help': 'the lift that an open question should be able to find'
    },

    'draws': {'kind': 'whole', 'default': 10000, 'least': 100, 'most': 1000000, 'help': 'random splits'},
    'share': {
      'kind': 'number', 'default': 0.5, 'least': 0.001, 'most': 0.999,
      'must_be': 'a number from 0.001 to 0.999, the share of units in the treatment arm',
      'help': 'of units in the treatment arm'
    },
    'seed': {
      'kind': 'whole', 'default': 0, 'least': 0, 'most': 2147483647, 'help': 'the same seed gives the same result'
    },
    'advise.bins': {'default': [20, 50, 100, 200, 500, 1000, 2000], 'metavar': 'N,N', 'help': 'to try'},
    'advise.tolerance': {
      'default': 0.1, 'help': 'the gap in standard errors, and the error in width, that is close enough'
    },
    'prefix': {'kind': 'other', 'default': 'qte_', 'help': 'of the tables made, with any schema'},

    'decimal': {
      'kind': 'choice', 'default': None, 'choices': ['point', 'comma'], 'help': 'the decimal mark, which settles 1,234'
    },
    'encoding': {
      'kind': 'other', 'default': None, 'metavar': 'NAME', 'help': 'such as cp1251, for a file that is not Unicode'
    },
    'missing': {
      'kind': 'other', 'default': None, 'metavar': 'W,W', 'help': 'words for no value, in place of NA, NULL and such'
    },
    'arm_case': {
      'kind': 'choice', 'default': None, 'choices': ['keep', 'lower'],
      'help': 'whether Control and control are two arms or one'
    },

    'epsilon': {
      'kind': 'number', 'least': 0.000001, 'most': 1e9, 'must_be': 'a number from 0.000001 to a billion, such as 1',
      'metavar': 'E', 'help': 'make the result differentially private'
    },
    'max_per_unit': {
      'kind': 'whole', 'least': 1, 'most': 100000,
      'hint': ', the most rows that a unit may add, chosen without looking at the protected rows',
      'metavar': 'M', 'help': 'the most rows that one unit adds'
    },
    'arms': {
      'kind': 'labels', 'shortest': 2, 'must_be': 'a list of two or more different labels',
      'hint': ': arms read from the protected rows would reveal who is there',
      'metavar': 'A,B', 'help': "every arm's label"
    },
    'segments': {
      'kind': 'labels', 'shortest': 1, 'must_be': 'a list of the different values of the by column',
      'hint': ': segments read from the protected rows would reveal who is there',
      'metavar': 'S,S', 'help': 'every value of the --by column'
    },
    'mechanism': {
      'kind': 'choice', 'default': 'central', 'choices': ['central', 'paper'],
      'help': 'central protects a unit; paper protects one row'
    },
    'paper.bins': {'default': 20},
    'cut': {'kind': 'flag', 'default': False, 'help': "set the paper's negative counts to zero; biased"},
    'sensitivity': {
      'kind': 'number', 'default': 1, 'least': 0.000001, 'most': 1e9, 'must_be': 'a number from 0.000001 to a billion'
    },
    'ledger': {'kind': 'table', 'default': 'qte_ledger'},
    'dataset': {
      'kind': 'text', 'default': 'default', 'must_be': 'a name for the people whose rows are protected',
      'metavar': 'NAME', 'help': 'whose budget pays'
    },
    'budget': {
      'kind': 'number', 'default': None, 'least': 0.000001, 'most': 1e9,
      'must_be': 'a number from 0.000001 to a billion: the epsilon that the data set may spend in all',
      'metavar': 'E', 'help': "the data set's epsilon in all; give it once"
    },
    'delta': {
      'kind': 'number', 'default': None, 'fallback': 0.000001, 'above': 0, 'below': 1,
      'must_be': 'a number strictly between 0 and 1, such as 0.000001', 'help': "for the data set's sketches"
    },

    'depth': {'kind': 'whole', 'default': None, 'least': 1, 'most': 32},
    'width': {'kind': 'whole', 'default': None, 'least': 1, 'most': 16777216},
    'gamma': {
      'kind': 'number', 'default': None, 'fallback': 0.01, 'least': 0.000001, 'below': 1,
      'must_be': 'a number from 0.000001 to below 1: the error as a share of all rows'
    },
    'beta': {
      'kind': 'number', 'default': None, 'fallback': 0.01, 'least': 1e-12, 'below': 1,
      'must_be': 'a number from 1e-12 to below 1: the chance of a larger error'
    },
    'bits': {'kind': 'whole', 'default': None, 'least': 1, 'most': 48},
    'resolution': {
      'kind': 'whole', 'default': None, 'least': 1, 'most': 100000000000000,
      'must_be': 'a whole number from 1 to 1e14: how many equal steps lie between the bounds'
    },
    'replicates': {'kind': 'whole', 'default': 20, 'least': 2, 'most': 1000},
    'hash_version': {'kind': 'whole', 'default': 1, 'least': 1, 'most': 2, 'must_be': '1 or 2'},
    'rho': {
      'kind': 'number', 'default': None, 'least': 0.000001, 'most': 1e9,
      'must_be': 'a number from 0.000001 to a billion, such as 0.5'
    },
    'neighbours': {'kind': 'choice', 'default': 'add_remove', 'choices': ['add_remove', 'replace']},
    'plus': {'kind': 'table', 'default': None},
    'minus': {'kind': 'table', 'default': None},
    'k': {'kind': 'whole', 'default': 10, 'least': 1, 'most': 10000},
    'points': {'kind': 'numbers', 'shortest': 1, 'must_be': 'a list of finite numbers'},
    'low': {'kind': 'number', 'must_be': 'a finite number'},
    'high': {'kind': 'number', 'must_be': 'a finite number, and no less than low'},

    'stream.q': {
      'kind': 'numbers', 'default': [0.5, 0.95, 0.99], 'above': 0, 'below': 1, 'shortest': 1, 'longest': 10000,
      'must_be': 'a number strictly between 0 and 1, such as 0.95 for P95, or a list of at most 10000 of them'
    },
    'stream.low': {'kind': 'number', 'above': -1e300, 'below': 1e300, 'must_be': 'a finite number'},
    'stream.high': {'kind': 'number', 'above': -1e300, 'below': 1e300, 'must_be': 'a finite number above low'},
    'stream.resolution': {
      'kind': 'whole', 'default': 1000, 'least': 2, 'most': 1000000000,
      'must_be': 'a whole number from 2 to a billion: how many steps lie between low and high'
    },
    'stream.method': {'kind': 'choice', 'default': 'discretized', 'choices': ['discretized', 'ewsa']},
    'rate': {
      'kind': 'number', 'default': 0.05, 'above': 0, 'below': 1,
      'must_be': 'a number strictly between 0 and 1, such as 0.05'
    },
    'forgetting': {
      'kind': 'number', 'default': 0, 'least': 0, 'below': 1,
      'must_be': 'a number from 0 to below 1, such as 0.001 to average about the last 1000 rows'
    },
    'state': {'kind': 'table', 'default': None},

    'statistic': {'kind': 'choice', 'default': None, 'choices': ['quantile', 'mean', 'share_above']},
    'quantile': {'kind': 'number', 'above': 0, 'below': 1, 'must_be': 'a number strictly between 0 and 1'},
    'threshold': {'kind': 'number', 'must_be': 'a finite number'},
    'tolerance': {'kind': 'number', 'fallback': 0, 'least': 0, 'must_be': 'a number, 0 or more'},
    'relative': {'kind': 'flag', 'default': False},
    'strict': {'kind': 'flag', 'default': False},
    'higher_is_better': {'kind': 'flag', 'default': False},
    'sample_ratio.alpha': {'default': 0.001},

    'value_sql': {'kind': 'sql', 'default': None, 'must_be': 'an expression in SQL'},
    'where': {'kind': 'sql', 'default': None, 'must_be': 'a condition in SQL'},
    'loaded_at': {'kind': 'column', 'default': None},
    'public_bins': {'kind': 'flag', 'default': False},
    'delay_hours': {
      'kind': 'number', 'default': 0, 'least': 0, 'below': 1e6, 'must_be': 'a number of hours, 0 or more'
    },
    'window_hours': {
      'kind': 'number', 'default': None, 'above': 0, 'below': 1e6, 'must_be': 'a number of hours above 0'
    },
    'before_days': {'kind': 'whole', 'default': None, 'least': 1, 'most': 366},
    'version': {'kind': 'whole', 'default': 1, 'least': 1},
    'metric.mean': {'kind': 'flag', 'default': None},
    'label': {'kind': 'text', 'default': None, 'shortest': 0, 'must_be': 'text'},
    'starts_at': {
      'kind': 'other', 'default': None, 'must_be': 'a date or time such as 2026-03-01 or 2026-03-01 12:00:00'
    },
    'ends_at': {
      'kind': 'other', 'default': None,
      'must_be': 'a date or time such as 2026-03-01, 2026-03-01 12:00:00 or 2026-03-01 12:00:00+02:00'
    },
    'guardrails': {
      'kind': 'other', 'default': None,
      'must_be': 'a margin from 0 to 1 for each metric, such as {latency: 0.05} for a harm of 5%'
    },
    'qte_sql__look_back_days': {'kind': 'whole', 'default': 3, 'least': 1},
    'qte_sql__keep_days': {'kind': 'whole', 'default': None, 'least': 1},
    'force': {'kind': 'flag', 'default': False},
    'day': {'kind': 'other', 'default': None, 'must_be': 'a date such as 2026-03-01'}
  }) }}
{% endmacro %}

{% macro _default(name) %}{{ return(qte_sql._options()[name].get('default')) }}{% endmacro %}
