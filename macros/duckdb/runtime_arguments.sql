{# What arguments.sql does at compile time, for DuckDB macros, whose arguments arrive with the call. #}

{# An argument cast to its type, or an error if it breaks its rule. `@` in the condition stands for it. #}
{% macro _guarded(name, type, condition) -%}
{%- set argument = 'try_cast(qte_arg_' ~ name ~ ' as ' ~ type ~ ')' -%}
(case when {{ condition.replace('@', argument) }} then {{ argument }} else {{ qte_sql._fail(
    "concat('qte-sql: " ~ qte_sql._rule(name) ~ "; got ', coalesce(cast(qte_arg_" ~ name ~ " as varchar), 'NULL'))"
) }} end)
{%- endmacro %}

{% macro _runtime_quantiles() %}
  {{ return(qte_sql._guarded('quantiles', 'double[]', 'list_min(@) > 0 and list_max(@) < 1 and list_count(@) = len(@)')) }}
{% endmacro %}

{% macro _runtime_increasing(name, longest) %}
  {{ return(qte_sql._guarded(name, 'double[]',
    'qte_arg_' ~ name ~ ' is null or (len(@) between 2 and ' ~ longest
    ~ ' and @ = list_sort(list_distinct(@)) and isfinite(@[1]) and isfinite(@[-1]))'
  )) }}
{% endmacro %}

{% macro _runtime_binning() %}
  {% set strategy = qte_sql._guarded('strategy', 'varchar', "@ in ('" ~ qte_sql._strategies() | join("', '") ~ "')") %}
  {% set strategies = {'edges': 'qte_arg_edges is not null'} %}
  {% for name in qte_sql._strategies() %}
    {% do strategies.update({name: "qte_arg_edges is null and " ~ strategy ~ " = '" ~ name ~ "'"}) %}
  {% endfor %}
  {% set bounds = qte_sql._runtime_increasing('bounds', 2) %}
  {{ return({
    'quantiles': qte_sql._runtime_quantiles(),
    'bins': qte_sql._guarded('bins', 'integer', '@ between 2 and ' ~ qte_sql._max_bins() ~ ' and @ = try_cast(qte_arg_bins as double)'),
    'strategies': strategies,
    'edges': qte_sql._runtime_increasing('edges', qte_sql._max_bins()),
    'clipped': '(qte_arg_bounds is not null)',
    'low': bounds ~ '[1]',
    'high': bounds ~ '[2]'
  }) }}
{% endmacro %}

{% macro _runtime_inference() %}
  {{ return({
    'control': qte_sql._text('qte_arg_control'),
    'quantiles': qte_sql._runtime_quantiles(),
    'alpha': qte_sql._guarded('alpha', 'double', '@ > 0 and @ < 1'),
    'paper': qte_sql._guarded('method', 'varchar', "@ in ('rank', 'paper')") ~ " = 'paper'"
  }) }}
{% endmacro %}
