{#
  A straight line through a bin is biased, and with many rows the bias outgrows the standard error. So the value is
  taken as the cubic in the log-odds of the share that passes through the bin's edges and its two neighbours' far ones.

  On a scale on which the bin runs from 0 to 1 in both, that is t - t (1 - t) c(t). Each further edge implies a `curve`
  c at its own `place` t, and the cubic takes c to be linear between the nearest two. How far the next two are off that
  line gives its error. qte_sql/_stats/histogram.py does the same in Python.
#}

{# The neighbours: each one's name, window function and distance, and its far edge. #}
{% macro _neighbours() %}
  {{ return([
    ['down_1', 'lag', 1, 'lower_edge'], ['down_2', 'lag', 2, 'lower_edge'],
    ['up_1', 'lead', 1, 'upper_edge'], ['up_2', 'lead', 2, 'upper_edge']
  ]) }}
{% endmacro %}

{# With fewer rows in a bin, the line's bias is lost in the noise, and the neighbours would only add theirs. #}
{% macro _rows_to_smooth() %}{{ return(200) }}{% endmacro %}

{% macro _odds_from_start(rows) -%}
ln(({{ rows }}) / (arm_rows - ({{ rows }})) * (arm_rows - rows_before) / rows_before)
{%- endmacro %}

{#
  Adds `share_of_bin`, how far through its bin each probe's value is, and the `cubic_error` in that where a cubic
  serves. None does next to a heavy value, an open end or the last rows, nor one that would not rise throughout.
#}
{% macro _with_cubics(probed, inference) -%}
{%- set fewest = qte_sql._rows_to_smooth() -%}
{%- set rows = {
  'down_1': 'rows_before - down_1_size', 'down_2': 'rows_before - down_1_size - down_2_size',
  'up_1': 'rows_before + size + up_1_size', 'up_2': 'rows_before + size + up_1_size + up_2_size'
} -%}
{%- set is_usable = {
  'down_1': 'down_1_edge < lower_edge', 'down_2': 'down_2_edge < down_1_edge',
  'up_1': 'up_1_edge > upper_edge', 'up_2': 'up_2_edge > up_1_edge'
} -%}
{%- set may_be_cubic = qte_sql._not(inference.paper) -%}
{%- if qte_sql._is_never(may_be_cubic) -%}
select *, (position - rows_before) / size as share_of_bin, {{ qte_sql._double('null') }} as cubic_error
from {{ probed }}
{%- else -%}
with
-- A straight line through a bin is biased. A cubic in the log-odds of the share, through the edges of the bin and
-- of its neighbours, is far less so. A place is on the scale on which the bin runs from 0 to 1.
places as (
    select
        *,
        {%- for name in rows %}
        case when lower_edge < upper_edge and least(size, {{ name }}_size) >= {{ fewest }} and {{ is_usable[name] }}
            and {{ rows[name] }} between 1 and arm_rows - 1 and odds_width is not null
            then {{ qte_sql._odds_from_start(rows[name]) }} / odds_width end as {{ name }}_place,
        {%- endfor %}
        case when is_held and odds_width is not null then {{ qte_sql._odds_from_start('position') }} / odds_width end
            as place
    from (
        select
            *,
            case when rows_before > 0 and rows_before + size < arm_rows
                then {{ qte_sql._odds_from_start('rows_before + size') }} end as odds_width
        from {{ probed }}
    ) as with_widths
),
-- The curvature that the edge of each neighbour implies
curves as (
    select
        *
        {%- for name in rows %},
        (({{ name }}_edge - lower_edge) / nullif(upper_edge - lower_edge, 0) - {{ name }}_place)
            / ({{ name }}_place * ({{ name }}_place - 1)) as {{ name }}_curve
        {%- endfor %}
    from places
),
-- A cubic serves only if it rises throughout the bin
cubics as (
    select
        *,
        {{ qte_sql._and([may_be_cubic, 'coalesce(abs(' ~ qte_sql._curve_at(0) ~ ') <= 1 and abs('
            ~ qte_sql._curve_at(1) ~ ') <= 1, false)']) }} as is_cubic,
        {{ qte_sql._next_term('down_2') }} as error_below,
        {{ qte_sql._next_term('up_2') }} as error_above
    from curves
)
select
    *,
    case when is_cubic then place - place * (1 - place) * {{ qte_sql._curve_at('place') }}
        else (position - rows_before) / size end as share_of_bin,
    case when is_cubic then coalesce(
        greatest(coalesce(error_below, error_above), coalesce(error_above, error_below)),
        abs(up_1_curve - down_1_curve) / 8
    ) end as cubic_error
from cubics
{%- endif %}
{%- endmacro %}

{% macro _curve_at(place) -%}
(down_1_curve + (up_1_curve - down_1_curve) * ({{ place }} - down_1_place) / (up_1_place - down_1_place))
{%- endmacro %}

{# What one more edge would add in the middle of the bin. #}
{% macro _next_term(name) -%}
abs(({{ name }}_curve - {{ qte_sql._curve_at(name ~ '_place') }})
    / (({{ name }}_place - down_1_place) * ({{ name }}_place - up_1_place))
    * (0.5 - down_1_place) * (up_1_place - 0.5) / 4)
{%- endmacro %}
