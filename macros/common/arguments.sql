{# Compile-time checks of arguments, for dbt and Python, and their translation into SQL expressions. #}

{% macro _defaults() %}
  {{ return({
    'quantiles': [0.5, 0.95, 0.99], 'bins': 1000, 'paper_bins': 20, 'strategy': 'focused', 'alpha': 0.05, 'method': 'rank',
    'planned_rows': 100000, 'beta': 0.01, 'gamma': 0.01, 'dataset': 'default', 'ledger': 'qte_ledger'
  }) }}
{% endmacro %}

{% macro _strategies() %}{{ return(['focused', 'equal', 'linear', 'log']) }}{% endmacro %}

{# What each argument must be; `stream high` is a stream's `high`. The DuckDB macros check the same rules when they run. #}
{% macro _rule(name) %}
  {{ return(name.split(' ')[-1] ~ ' must be ' ~ {
    'quantiles': 'a list of numbers strictly between 0 and 1, such as 0.95 for P95, and at most ' ~ qte_sql._limits().quantiles ~ ' of them',
    'alpha': 'a number strictly between 0 and 1, such as 0.05',
    'method': 'rank, mid or paper',
    'band': 'true or false',
    'mean': 'true or false',
    'thresholds': 'a list of at most ' ~ qte_sql._limits().quantiles ~ ' finite numbers',
    'threshold': 'a finite number',
    'statistic': 'quantile, mean or share_above',
    'before': 'true or false',
    'before_days': 'a whole number from 1 to 366',
    'bins': 'a whole number from 2 to ' ~ qte_sql._limits().bins,
    'strategy': 'one of ' ~ qte_sql._strategies() | join(', '),
    'bounds': 'two finite numbers, the lower one first',
    'edges': 'a list of 2 to ' ~ qte_sql._limits().bins ~ ' finite numbers in increasing order',
    'exact': 'true or false',
    'per_unit': 'one of ' ~ qte_sql._aggregates() | join(', '),
    'ignore_zeros': 'true or false',
    'buckets': 'a whole number from 2 to ' ~ qte_sql._limits().buckets ~ ', such as 256',
    'force': 'true or false',
    'where': 'a condition in SQL',
    'delay_hours': 'a number of hours, 0 or more',
    'window_hours': 'a number of hours above 0',
    'always_valid': 'true, false, or the number of rows that an arm is expected to reach',
    'correction': 'holm or bh',
    'split': 'even, or a positive weight for each of two or more arms',
    'power': 'a number from 0.5 to below 1, such as 0.8',
    'target_effect': 'a number other than 0, or a lift such as 2%',
    'draws': 'a whole number from 100 to 1000000',
    'share': 'a number from 0.001 to 0.999, the share of units in the treatment arm',
    'relative': 'true or false',
    'strict': 'true or false',
    'higher_is_better': 'true or false',
    'quantile': 'a number strictly between 0 and 1',
    'tolerance': 'a number, 0 or more',
    'public_bins': 'true or false',
    'cut': 'true or false',
    'epsilon': 'a number from 0.000001 to a billion, such as 1',
    'sensitivity': 'a number from 0.000001 to a billion',
    'rho': 'a number from 0.000001 to a billion, such as 0.5',
    'budget': 'a number from 0.000001 to a billion: the epsilon that the data set may spend in all',
    'delta': 'a number strictly between 0 and 1, such as 0.000001',
    'max_per_unit': 'a whole number from 1 to 100000, the most rows that a unit may add, chosen without looking at the protected rows',
    'arms': 'a list of two or more different labels: arms read from the protected rows would reveal who is there',
    'segments': 'a list of the different values of the by column: segments read from the protected rows would reveal who is there',
    'dataset': 'a name for the people whose rows are protected',
    'neighbours': 'add_remove or replace',
    'k': 'a whole number from 1 to 10000',
    'points': 'a list of finite numbers',
    'low': 'a finite number',
    'high': 'a finite number, and no less than low',
    'q': 'a number strictly between 0 and 1, such as 0.95 for P95, or a list of them',
    'stream high': 'a finite number above low',
    'stream resolution': 'a whole number from 2 to a billion: how many steps lie between low and high',
    'stream method': 'discretized or ewsa',
    'rate': 'a number strictly between 0 and 1, such as 0.05',
    'forgetting': 'a number from 0 to below 1, such as 0.001 to average about the last 1000 rows',
    'seed': 'a whole number from 0 to 2147483647',
    'version': 'a whole number, 1 or more',
    'qte_sql__look_back_days': 'a whole number, 1 or more',
    'qte_sql__keep_days': 'a whole number, 1 or more',
    'day': 'a date such as 2026-03-01',
    'ends_at': 'a date or time such as 2026-03-01, 2026-03-01 12:00:00 or 2026-03-01 12:00:00+02:00',
    'starts_at': 'a date or time such as 2026-03-01 or 2026-03-01 12:00:00',
    'guardrails': 'a margin from 0 to 1 for each metric, such as {latency: 0.05} for a harm of 5%',
    'value_sql': 'an expression in SQL',
    'label': 'text',
    'control': 'the label of one arm'
  }.get(name, 'the name of a column')) }}
{% endmacro %}

{% macro _refuse(message) %}{% do exceptions.raise_compiler_error('qte-sql: ' ~ message) %}{% endmacro %}

{% macro _require(holds, name, given, place=none) %}
  {% if not holds %}
    {% set is_digits = given is string and given and not given.strip('0123456789.') %}
    {% set got = '; got ' ~ (given | string)[:200] ~ (' as text' if is_digits else '') %}
    {% do qte_sql._refuse(('in ' ~ place ~ ', ' if place else '') ~ qte_sql._rule(name) ~ got) %}
  {% endif %}
{% endmacro %}

{% macro _is_list(value) %}
  {{ return(value is sequence and value is not string and value is not mapping) }}
{% endmacro %}

{% macro _are_numbers(values, above=-1.7e308, below=1.7e308) %}
  {% if not qte_sql._is_list(values) %}{{ return(false) }}{% endif %}
  {% for value in values %}
    {% if value is not number or value is boolean or not (value > above and value < below) %}
      {{ return(false) }}
    {% endif %}
  {% endfor %}
  {{ return(true) }}
{% endmacro %}

{% macro _are_increasing(values) %}
  {{ return(qte_sql._are_numbers(values) and values | list == values | unique | sort | list) }}
{% endmacro %}

{% macro _checked_column(argument, name) %}
  {% do qte_sql._require(name is string and name != '', argument, name) %}
  {{ return(qte_sql._identifier(name)) }}
{% endmacro %}

{% macro _checked_names(argument, names) %}
  {% set listed = [] if names is none else (names if qte_sql._is_list(names) else [names]) %}
  {% for name in listed %}{% do qte_sql._checked_column(argument, name) %}{% endfor %}
  {{ return(listed | unique | list) }}
{% endmacro %}

{% macro _checked_quantiles(quantiles, place=none) %}
  {% set listed = [quantiles] if quantiles is number else quantiles %}
  {% do qte_sql._require(
    qte_sql._are_numbers(listed, 0, 1) and listed | length > 0 and listed | length <= qte_sql._limits().quantiles,
    'quantiles', quantiles, place
  ) %}
  {{ return(listed | unique | sort | list) }}
{% endmacro %}

{% macro _checked_thresholds(thresholds) %}
  {% set listed = [] if thresholds is none else [thresholds] if thresholds is number else thresholds %}
  {% set is_valid = qte_sql._are_numbers(listed) and listed | length <= qte_sql._limits().quantiles %}
  {% do qte_sql._require(is_valid, 'thresholds', thresholds) %}
  {{ return(listed | unique | sort | list) }}
{% endmacro %}

{# None if only quantiles are asked for. `given` and `mean` are conditions. #}
{% macro _averages(mean, thresholds) %}
  {% do qte_sql._require(mean is boolean, 'mean', mean) %}
  {% set listed = qte_sql._checked_thresholds(thresholds) %}
  {% if not mean and not listed %}{{ return(none) }}{% endif %}
  {{ return({'given': 'true', 'mean': mean | lower, 'thresholds': listed and qte_sql._number_array(listed)}) }}
{% endmacro %}

{% macro _number_array(values) %}
  {% set items = [] %}
  {% for value in values %}{% do items.append(qte_sql._number(value)) %}{% endfor %}
  {{ return(qte_sql._array(items)) }}
{% endmacro %}

{% macro _binning(quantiles, bins, strategy, bounds, edges, thresholds=none) %}
  {% do qte_sql._require(bins is integer and bins >= 2 and bins <= qte_sql._limits().bins, 'bins', bins) %}
  {% do qte_sql._require(strategy in qte_sql._strategies(), 'strategy', strategy) %}
  {% do qte_sql._require(bounds is none or (qte_sql._are_increasing(bounds) and bounds | length == 2), 'bounds', bounds) %}
  {% do qte_sql._require(
    edges is none or (qte_sql._are_increasing(edges) and edges | length >= 2 and edges | length <= qte_sql._limits().bins),
    'edges', edges
  ) %}
  {{ return({
    'quantiles': qte_sql._number_array(qte_sql._checked_quantiles(quantiles)),
    'bins': bins,
    'strategies': {(strategy if edges is none else 'edges'): 'true'},
    'edges': none if edges is none else qte_sql._number_array(edges),
    'thresholds': (qte_sql._averages(false, thresholds) or {}).get('thresholds'),
    'clipped': 'false' if bounds is none else 'true',
    'low': none if bounds is none else qte_sql._number(bounds[0]),
    'high': none if bounds is none else qte_sql._number(bounds[1])
  }) }}
{% endmacro %}

{% macro _control(control) %}
  {% do qte_sql._require(not qte_sql._is_list(control) and control is not mapping, 'control', control) %}
  {{ return(qte_sql._text('null') if control is none else qte_sql._string(qte_sql._arm_label(control))) }}
{% endmacro %}

{% macro _arm_label(arm) %}{{ return(arm | string | lower if arm is boolean else arm | string) }}{% endmacro %}

{# Each arm's planned share by its label as text, or none for an even split among the arms that are there. #}
{% macro _checked_split(split, place=none, fewest_arms=2) %}
  {% if split is string and split == 'even' %}{{ return(none) }}{% endif %}
  {% set weights = split.values() | list if split is mapping else [] %}
  {% do qte_sql._require(weights | length >= fewest_arms and qte_sql._are_numbers(weights, 0), 'split', split, place) %}
  {% set shares = {} %}
  {% for label, weight in split.items() %}
    {% do shares.update({qte_sql._arm_label(label): weight / weights | sum}) %}
  {% endfor %}
  {{ return(shares) }}
{% endmacro %}

{% macro _methods() %}{{ return(['rank', 'mid', 'paper']) }}{% endmacro %}

{# `paper`, `mid` and `before` are conditions. `planned` and `span` are none unless the intervals are always valid, or a band. #}
{% macro _inference(
  control, quantiles, alpha, method, always_valid=false, band=false, before=false, mean=false, thresholds=none
) %}
  {% set planned = qte_sql._planned_rows(always_valid) %}
  {% do qte_sql._require(qte_sql._are_numbers([alpha], 0, 1), 'alpha', alpha) %}
  {% do qte_sql._require(method in qte_sql._methods(), 'method', method) %}
  {% do qte_sql._require(band is boolean, 'band', band) %}
  {% do qte_sql._require(before is boolean, 'before', before) %}
  {% if band and planned is not none %}{% do qte_sql._refuse(qte_sql._band_looks_once()) %}{% endif %}
  {% if before and method == 'paper' %}{% do qte_sql._refuse(qte_sql._paper_takes_no_before()) %}{% endif %}
  {% set levels = qte_sql._levels(quantiles, band) %}
  {{ return({
    'control': qte_sql._control(control),
    'quantiles': qte_sql._number_array(levels),
    'alpha': qte_sql._number(alpha),
    'planned': none if planned is none else qte_sql._number(planned),
    'span': qte_sql._band_span(qte_sql._number(levels[0]), qte_sql._number(levels[-1]), levels | length) if band else none,
    'paper': (method == 'paper') | lower,
    'mid': (method == 'mid') | lower,
    'before': before | lower,
    'averages': qte_sql._averages(mean, thresholds)
  }) }}
{% endmacro %}

{% macro _levels(quantiles, band) %}
  {{ return((qte_sql._checked_quantiles(quantiles) + (qte_sql._band_levels() if band else [])) | unique | sort | list) }}
{% endmacro %}
