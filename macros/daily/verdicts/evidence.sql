{# Small tests and numbers as text, for the health checks and the verdicts. #}

{# A check goes off by chance in one honest experiment in a thousand, however many tests it makes. #}
{% macro _health_alpha() %}{{ qte_sql._number(0.001) }}{% endmacro %}

{# Less is enough to doubt a gain, since that takes a gain as well. #}
{% macro _doubt_alpha() %}{{ qte_sql._number(0.005) }}{% endmacro %}

{#
  The likelihood-ratio statistic for `first` of `first_all` having the same rate as `second` of `second_all`. Unlike
  Pearson's, it keeps to its distribution where a count is small.
#}
{% macro _g_statistic(first, first_all, second, second_all) -%}
{%- set both, in_all = first ~ ' + ' ~ second, first_all ~ ' + ' ~ second_all -%}
2 * ({{ qte_sql._likelihood(first, first_all) }}
    + {{ qte_sql._likelihood(second, second_all) }}
    - {{ qte_sql._likelihood(both, in_all) }})
{%- endmacro %}

{% macro _likelihood(some, in_all) -%}
{%- set rest = in_all ~ ' - (' ~ some ~ ')' -%}
({{ qte_sql._x_ln_x(some) }} + {{ qte_sql._x_ln_x(rest) }} - {{ qte_sql._x_ln_x(in_all) }})
{%- endmacro %}

{% macro _x_ln_x(x) %}({{ x }}) * ln(greatest({{ x }}, {{ qte_sql._number('1e-9') }})){% endmacro %}

{# The tail of chi-square on one degree of freedom, to 0.3% (Borjesson and Sundberg, 1979). NULL counts as 0. #}
{% macro _tail_of_square(square) -%}
{%- set x = 'greatest(coalesce(' ~ square ~ ', 0), 0)' -%}
least(1, 0.7979 * {{ qte_sql._decay(x ~ ' / 2') }} / (0.661 * sqrt({{ x }}) + 0.339 * sqrt({{ x }} + 5.51)))
{%- endmacro %}

{% macro _whole_text(number) -%}
{{ qte_sql._text(qte_sql._nearest_whole(number)) }}
{%- endmacro %}

{# Engines differ in how `round` takes a half. #}
{% macro _nearest_whole(number) -%}
cast(floor(least({{ number }}, {{ qte_sql._number('1e15') }}) + 0.500001) as bigint)
{%- endmacro %}

{% macro _count_text(number, noun) %}
  {% set ending = 'case when ' ~ number ~ " = 1 then '' else 's' end" %}
  {{ return(qte_sql._concat([qte_sql._whole_text(number), qte_sql._string(' ' ~ noun), ending])) }}
{% endmacro %}

{# A number from 0 up, with one or two decimals. #}
{% macro _decimal_text(number, places=1) -%}
{%- set scale = 10 ** places -%}
{%- set scaled = qte_sql._nearest_whole('(' ~ number ~ ') * ' ~ scale) -%}
{{ qte_sql._concat([
    qte_sql._whole_text('floor(' ~ qte_sql._double(scaled) ~ ' / ' ~ scale ~ ')'), "'.'",
    'substr(' ~ qte_sql._text(scale ~ ' + mod(' ~ scaled ~ ', ' ~ scale ~ ')') ~ ', 2)'
]) }}
{%- endmacro %}

{% macro _to_three_digits(number) -%}
{%- set step = 'power(10, floor(ln(nullif(' ~ number ~ ', 0)) / ln(10)) - 2)' -%}
floor({{ number }} / {{ step }} + 0.5) * {{ step }}
{%- endmacro %}

{# With no more decimals than it needs: 99.9, or 1000. #}
{% macro _short_text(number) -%}
{%- set rounded = 'round(' ~ number ~ ' * 1000000) / 1000000' -%}
case
    when abs({{ number }}) >= {{ qte_sql._number('1e15') }} or ({{ number }} <> 0 and abs({{ number }}) < 0.0001)
        then {{ qte_sql._text(number) }}
    when {{ rounded }} = round({{ number }}) then {{ qte_sql._whole_text(number) }}
    else {{ qte_sql._text(rounded) }}
end
{%- endmacro %}

{# Text from a template in which each {name} is a column of text. #}
{% macro _sentence(template) %}
  {% set parts = [] %}
  {% for part in template.replace('}', '{').split('{') %}
    {% if part %}{% do parts.append(part if loop.index is even else qte_sql._string(part)) %}{% endif %}
  {% endfor %}
  {{ return(qte_sql._concat(parts) if parts | length > 1 else qte_sql._text(parts[0])) }}
{% endmacro %}
