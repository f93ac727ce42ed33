{#
  The two estimators, as folds. Both keep their `position` in steps of the grid above `low`, and average it as
  average.sql says. qte_sql/_api/stream_quantile.py gives the same numbers in Python, to the last bit.
#}

{# A pseudo-random integer below 2^31 - 1 for the `i`th row of a load: a cubic in its position. `cycle` is the rows `seen`, mod that. #}
{% macro _scrambled(a, b) -%}
{%- set place = '(cycle + i)' -%}
(((({{ a }} * {{ place }} + {{ b }}) % 2147483647 * {{ place }} + {{ a }}) % 2147483647 * {{ place }} + {{ b }}) % 2147483647)
{%- endmacro %}

{# The settings are written out, here and below, since reading a column at each step of a fold is slow. #}
{% macro _scaled_item(options) %}(item - {{ options.low }}) * {{ options.resolution }} / ({{ options.high }} - {{ options.low }}){% endmacro %}

{#
  Eqs. 2 to 5 of Yazidi and Hammer, as one rule: take a step towards the `target`. That is the middle of the row's
  grid cell, or the bound that the row is beyond; where the coin fails, it is the `forced` bound, for the likelier
  step. All else is worked out before the fold, in which every operation is slow.
#}
{% macro _discretized(relation, kept, options) %}
  {% set middle = 'floor(' ~ qte_sql._scaled_item(options) ~ ') + ' ~ qte_sql._number(0.5) %}
  {% set target = 'case when ' ~ qte_sql._scrambled('coin_a', 'coin_b') ~ ' <= coin_limit'
    ~ ' then least(greatest(' ~ middle ~ ', 0), ' ~ options.resolution ~ ') else forced end' %}
  {{ return(qte_sql._folded(
    relation, kept, dict(qte_sql._average_inputs(options), target=target),
    dict(qte_sql._average_steps(options), position='state.position + sign(input.target - state.position)')
  )) }}
{% endmacro %}

{% macro _ewsa_fields() %}
  {{ return(['density', 'lower_quartile', 'lower_density', 'upper_quartile', 'upper_density']) }}
{% endmacro %}

{#
  EWSA (Chen, Lambert and Pinheiro), a row at a time: Tierney's step with a fixed rate, and a density from
  the rows within a reach that follows the quartiles, which are tracked alike. A density never falls below
  the uniform one, which would throw the estimate from bound to bound.
#}
{% macro _ewsa(relation, kept, options) %}
  {% set reach = 'greatest(' ~ qte_sql._number('0.7071067811865476') ~ ' * (state.upper_quartile - state.lower_quartile), 1)' %}
  {% set steps, rate, top = {}, options.rate, options.resolution %}
  {% for level, estimate, density in [
    ['quantile', 'position', 'density'],
    [qte_sql._number(0.25), 'lower_quartile', 'lower_density'],
    [qte_sql._number(0.75), 'upper_quartile', 'upper_density']
  ] %}
    {% set was = 'state.' ~ estimate %}
    {% do steps.update({
      estimate: 'least(greatest(' ~ was ~ ' + ' ~ rate ~ ' / state.' ~ density
        ~ ' * (' ~ level ~ ' - case when input.scaled <= ' ~ was ~ ' then 1 else 0 end), 0), ' ~ top ~ ')',
      density: 'greatest((1 - ' ~ rate ~ ') * state.' ~ density ~ ' + case when abs(input.scaled - ' ~ was ~ ') <= ' ~ reach
        ~ ' then ' ~ rate ~ ' / (2 * ' ~ reach ~ ') else 0 end, 1 / ' ~ top ~ ')'
    }) %}
  {% endfor %}
  {% do steps.update(qte_sql._average_steps(options)) %}
  {% set inputs = dict(qte_sql._average_inputs(options), scaled=qte_sql._scaled_item(options)) %}
  {{ return(qte_sql._folded(relation, kept, inputs, steps)) }}
{% endmacro %}
