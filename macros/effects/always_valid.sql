{#
  The always-valid t-test: the likelihood ratio of Student's t under a normal mixture of effects, against no
  effect. It passes 1 / alpha with a chance of at most alpha, however often one looks. docs/method/statistics.md has the
  formula, and qte_sql/_stats/significance.py is the Python twin.
#}

{# The rows that an arm is expected to reach, or none for intervals that serve one look. #}
{% macro _planned_rows(always_valid) %}
  {% do qte_sql._check({'always_valid': always_valid}) %}
  {% if always_valid is not boolean %}{{ return(always_valid) }}{% endif %}
  {{ return(qte_sql._options().always_valid.if_true if always_valid else none) }}
{% endmacro %}

{# The mixture's variance over the estimate's. 8.2 makes a 95% interval narrowest at the planned rows. #}
{% macro _mixture(rows, planned) %}(8.2 * {{ qte_sql._double(rows) }} / {{ planned }}){% endmacro %}

{# Where no t would do, a million stands for infinity. #}
{% macro _always_valid_critical(alpha, planned) -%}
{%- set r = qte_sql._mixture('n', planned) -%}
{%- set s = '((ln(1 + ' ~ r ~ ') - 2 * ln(' ~ alpha ~ ')) / (df + 1))' -%}
least(sqrt(df * {{ qte_sql._expm1(s) }} / greatest(1 - exp({{ s }}) / (1 + {{ r }}), {{ qte_sql._number('1e-12') }})),
    1000000)
{%- endmacro %}

{% macro _always_valid_tail(planned) -%}
{%- set r = qte_sql._mixture('clock', planned) -%}
least(1, {{ qte_sql._decay(
    '(df + 1) / 2 * (' ~ qte_sql._log1p('ratio') ~ ' - ' ~ qte_sql._log1p('(ratio / (1 + ' ~ r ~ '))')
    ~ ') - ln(1 + ' ~ r ~ ') / 2'
) }})
{%- endmacro %}
