{#
  Student's t for any degrees of freedom from 1 up, in plain SQL, since no engine has it.

  In y = sqrt(df ln(1 + t^2 / df)), the density is proportional to exp(-y^2 / 2) h(y), where
  h(y) = sqrt(s / (1 - exp(-s))) and s = y^2 / df. That is nearly normal whatever df is, so one
  quadrature rule serves: the trapezoid rule in the logarithm of the distance beyond y.
#}

{# Some engines raise an error where exp underflows. #}
{% macro _decay(rate) %}exp(-least({{ rate }}, 650)){% endmacro %}

{# exp(x) - 1 and ln(1 + x), in forms that keep their digits when x is small. #}
{% macro _expm1(x) %}2 * exp({{ x }} / 2) * sinh({{ x }} / 2){% endmacro %}

{% macro _log1p(x) %}2 * {{ qte_sql._asinh(x ~ ' / sqrt(1 + ' ~ x ~ ') / 2') }}{% endmacro %}

{#
  The expression for an option that may be `given`, or else the plain one. Only a DuckDB macro has one that may be NULL.
#}
{% macro _if_given(given, special, plain) %}
  {{ return(plain if given is none else qte_sql._choose(given ~ ' is null', plain, special)) }}
{% endmacro %}

{% macro _t_excess(y, df='df') -%}
{%- set s = 'greatest(power(' ~ y ~ ', 2) / ' ~ df ~ ', 0.0000001)' -%}
sqrt({{ s }} / (1 - {{ qte_sql._decay(s) }}))
{%- endmacro %}

{# The mass beyond y, divided by exp(-y^2 / 2). #}
{% macro _t_mass(y) -%}
{%- set step = 'exp(' ~ qte_sql._double('node') ~ ' / 5)' -%}
{%- set start = '' if y == '0' else '@0 + ' -%}
{%- set normal = qte_sql._decay(step ~ ' * (' ~ start ~ step ~ ' / 2)') -%}
{%- set density = normal ~ ' * ' ~ qte_sql._t_excess(start ~ step, '@1') -%}
case when df is not null then {{ qte_sql._sum_over(-125, 12, step ~ ' * ' ~ density, [y, 'df']) }} / 5 end
{%- endmacro %}

{# Adds `critical`, the t with two-sided tail alpha, to a relation with `df`. Newton's method on the log of the tail. #}
{% macro _with_critical(relation, alpha, planned=none, span=none) -%}
with
{%- if planned is none and span is none %}
-- The critical value of the t distribution, by four steps of the Newton method on the logarithm of its tail.
{%- else %}
-- The critical value, which allows for a band or for repeated looks if those are asked for. Else it is that of the t
-- distribution. The four steps are the Newton method on the logarithm of the tail.
{%- endif %}
-- No engine has that tail, so each mass is a sum over 138 nodes, in y = sqrt(df ln(1 + t^2 / df)).
newton_0 as {{ qte_sql._kept() }} (
    select
        *, ln({{ alpha }} * {{ qte_sql._t_mass('0') }}) as goal,
        {{ qte_sql._if_given(span, 'sqrt(2 * ln(' ~ span ~ ' / ' ~ alpha ~ '))', 'sqrt(-2 * ln(' ~ alpha ~ '))') }}
            as y_0
    from {{ relation }}
),
{%- for i in range(4) %}
{%- set y, mass = 'y_' ~ i, 'mass_' ~ i %}
{%- set step = y ~ ' + (ln(' ~ mass ~ ') - ' ~ y ~ ' * ' ~ y ~ ' / 2 - goal) * ' ~ mass ~ ' / '
    ~ qte_sql._t_excess(y) %}
newton_{{ i + 1 }} as {{ qte_sql._kept() }} (
    select *, {{ qte_sql._if_given(span, span and qte_sql._band_step(y, span, alpha), step) }} as y_{{ i + 1 }}
    from (select *, {{ qte_sql._t_mass(y) }} as {{ mass }} from newton_{{ i }}) as weighed
){{ ',' if not loop.last }}
{%- endfor %}
select *, case when df is not null then {{ qte_sql._if_given(
    planned, qte_sql._always_valid_critical(alpha, planned), 'sqrt(df * ' ~ qte_sql._expm1('y_4 * y_4 / df') ~ ')'
) }} end as critical
from newton_4
{%- endmacro %}

{# Adds `tail`, the two-sided p-value, to a relation with `t_ratio` and `df`. It never rounds to 0. #}
{% macro _with_tail(relation, planned=none, span=none) -%}
{%- set rate = qte_sql._if_given(
  span, span and '-' ~ qte_sql._band_log_tail('greatest(y, 1)', span),
  'y * y / 2 - ln(' ~ qte_sql._t_mass('y') ~ ' / ' ~ qte_sql._t_mass('0') ~ ')'
) -%}
-- The two-sided p-value of t_ratio
select
    *,
    case when y is not null then {{ qte_sql._if_given(planned, qte_sql._always_valid_tail(planned),
        'least(1, ' ~ qte_sql._decay(rate) ~ ')') }} end as tail
from (
    select *, sqrt(df * {{ qte_sql._log1p('ratio') }}) as y
    from (select *, t_ratio * t_ratio / df as ratio from {{ relation }}) as squared
) as transformed
{%- endmacro %}
