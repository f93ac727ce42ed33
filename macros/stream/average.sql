{#
  The running `mean` of an estimator's `position`. It remembers long while the data are steady, and forgets once the
  recent rows show that it is not their quantile. docs/method/running-quantiles.md gives the reasons for the numbers.
#}

{# The state that format version 2 added. #}
{% macro _average_fields() %}{{ return(['rows_averaged', 'excess_above', 'excess_below']) }}{% endmacro %}

{# For each quantile that is asked for, what the check on its average needs. None of it depends on the rows. #}
{% macro _average_checks(quantiles) -%}
{%- set too_many, too_few = qte_sql._number(1.5), qte_sql._number(0.7) -%}
select
    quantile, recent_rows,
    quantile * (1 - quantile) / (2 * recent_rows) as recent_variance,
    4 * greatest(quantile, 1 - quantile) * greatest(quantile, 1 - quantile) / 3 as walk_variance,
    2 + (1 - quantile) / quantile / 2 as slack_above,
    2 + quantile / (1 - quantile) / 2 as slack_below,
    least({{ too_many }} * (1 - quantile), {{ too_few }} * quantile) as most_above,
    least({{ too_many }} * quantile, {{ too_few }} * (1 - quantile)) as most_below
from (
    select quantile, greatest(100 / least(quantile, 1 - quantile), 2000) as recent_rows
    from {{ qte_sql._asked(quantiles) }}
) as spans
{%- endmacro %}

{# What the fold needs of a row. It is clearly above a mean that is under its `floor_value`, and the other way round. #}
{% macro _average_inputs(options) %}
  {% set scaled = qte_sql._scaled_item(options) %}
  {{ return({
    'floor_value': '(' ~ scaled ~ ' - slack_above) / ' ~ qte_sql._number(1.01),
    'ceiling_value': '(' ~ scaled ~ ' + slack_below) / ' ~ qte_sql._number(0.99)
  }) }}
{% endmacro %}

{% macro _average_steps(options) %}
  {#
    Row n weighs n times as much as row 1, so the way from the start fades. The tiny term keeps a mean that nears zero
    from underflowing, which some engines take for an error.
  #}
  {% set mean -%}
    state.mean + greatest(2 / (state.rows_averaged + 2), {{ options.forgetting }})
        * (state.position - state.mean + {{ qte_sql._number('1e-100') }})
  {%- endset %}
  {% set rows_averaged -%}
    least(state.rows_averaged + 1, case
        when state.excess_above > most_above or state.excess_below > most_below
            or greatest(state.excess_above, state.excess_below)
                > 4 * sqrt(recent_variance + walk_variance / (state.rows_averaged + 1))
        then recent_rows / 4
        else recent_rows * 100
    end)
  {%- endset %}
  {{ return({
    'mean': mean,
    'rows_averaged': rows_averaged,
    'excess_above': qte_sql._recent_excess('excess_above', 'input.floor_value > state.mean', '(1 - quantile)'),
    'excess_below': qte_sql._recent_excess('excess_below', 'input.ceiling_value < state.mean', 'quantile')
  }) }}
{% endmacro %}

{# By how much the share of recent rows that meet a condition exceeds the `expected` one. #}
{% macro _recent_excess(field, condition, expected) -%}
state.{{ field }} + (cast({{ condition }} as integer) - {{ expected }} - state.{{ field }}) / recent_rows
{%- endmacro %}

{% macro _is_off_target() %}greatest(excess_above, excess_below) > 4 * sqrt(recent_variance){% endmacro %}
