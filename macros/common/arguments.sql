{# The arguments of dbt and Python, checked, as SQL expressions. options/table.sql has their rules. #}

{% macro _refuse(message) %}{% do exceptions.raise_compiler_error('qte-sql: ' ~ message) %}{% endmacro %}

{% macro _is_list(value) %}
  {{ return(value is sequence and value is not string and value is not mapping) }}
{% endmacro %}

{% macro _are_numbers(values, above=-1.7e308, below=1.7e308) %}
  {{ return(qte_sql._are_within({'above': above, 'below': below}, values)) }}
{% endmacro %}

{% macro _checked_column(argument, name) %}
  {% if name is not string or name == '' %}
    {% do qte_sql._refuse_value(argument ~ ' must be the name of a column', name) %}
  {% endif %}
  {{ return(qte_sql._identifier(name)) }}
{% endmacro %}

{% macro _checked_names(argument, names) %}
  {% set listed = [] if names is none else (names if qte_sql._is_list(names) else [names]) %}
  {% for name in listed %}{% do qte_sql._checked_column(argument, name) %}{% endfor %}
  {{ return(listed | unique | list) }}
{% endmacro %}

{# An option of the kind `numbers`, as a sorted list. #}
{% macro _checked_numbers(name, given) %}
  {% do qte_sql._check({name: given}) %}
  {{ return([given] if given is number else given | unique | sort | list) }}
{% endmacro %}

{% macro _checked_quantiles(quantiles) %}{{ return(qte_sql._checked_numbers('quantiles', quantiles)) }}{% endmacro %}

{% macro _checked_thresholds(thresholds) %}
  {{ return([] if thresholds is none else qte_sql._checked_numbers('thresholds', thresholds)) }}
{% endmacro %}

{# None if only quantiles are asked for. `given` and `mean` are conditions. #}
{% macro _averages(mean, thresholds) %}
  {% do qte_sql._check({'mean': mean}) %}
  {% set listed = qte_sql._checked_thresholds(thresholds) %}
  {% if not mean and not listed %}{{ return(none) }}{% endif %}
  {{ return({'mean': mean | lower, 'thresholds': listed and qte_sql._number_array(listed)}) }}
{% endmacro %}

{% macro _number_array(values) %}
  {% set items = [] %}
  {% for value in values %}{% do items.append(qte_sql._number(value)) %}{% endfor %}
  {{ return(qte_sql._array(items)) }}
{% endmacro %}

{% macro _binning(quantiles, bins, strategy, bounds, edges, thresholds=none) %}
  {% do qte_sql._check({'bins': bins, 'strategy': strategy, 'bounds': bounds, 'edges': edges}) %}
  {% set listed = qte_sql._checked_thresholds(thresholds) %}
  {{ return({
    'quantiles': qte_sql._number_array(qte_sql._checked_quantiles(quantiles)),
    'bins': bins,
    'strategies': {(strategy if edges is none else 'edges'): 'true'},
    'edges': none if edges is none else qte_sql._number_array(edges),
    'thresholds': qte_sql._number_array(listed) if listed else none,
    'clipped': 'false' if bounds is none else 'true',
    'low': none if bounds is none else qte_sql._number(bounds[0]),
    'high': none if bounds is none else qte_sql._number(bounds[1])
  }) }}
{% endmacro %}

{% macro _control(control) %}
  {% if control is none %}{{ return(qte_sql._text('null')) }}{% endif %}
  {% do qte_sql._check({'control': control}) %}
  {{ return(qte_sql._string(qte_sql._arm_label(control))) }}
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

{#
  `paper`, `mid` and `before` are conditions. `planned` and `span` are none unless the intervals are always valid, or
  a band.
#}
{% macro _inference(
  control, quantiles, alpha, method, always_valid=false, band=false, before=false, mean=false, thresholds=none
) %}
  {% set planned = qte_sql._planned_rows(always_valid) %}
  {% do qte_sql._check({'alpha': alpha, 'method': method, 'band': band, 'effects.before': before}) %}
  {% if band and planned is not none %}{% do qte_sql._refuse(qte_sql._band_looks_once()) %}{% endif %}
  {% if before and method == 'paper' %}{% do qte_sql._refuse(qte_sql._paper_takes_no_before()) %}{% endif %}
  {% set levels = qte_sql._levels(quantiles, band) %}
  {{ return({
    'control': qte_sql._control(control),
    'quantiles': qte_sql._number_array(levels),
    'alpha': qte_sql._number(alpha),
    'planned': none if planned is none else qte_sql._number(planned),
    'span': qte_sql._band_span(qte_sql._number(levels[0]), qte_sql._number(levels[-1]), levels | length)
      if band else none,
    'paper': (method == 'paper') | lower,
    'mid': (method == 'mid') | lower,
    'before': before | lower,
    'averages': qte_sql._averages(mean, thresholds)
  }) }}
{% endmacro %}

{% macro _levels(quantiles, band) %}
  {% set levels = qte_sql._checked_quantiles(quantiles) + (qte_sql._band_levels() if band else []) %}
  {{ return(levels | unique | sort | list) }}
{% endmacro %}
