{#
  Parzen's mid-quantiles. A tied value stands at the middle of its rows, and the quantile runs straight from there to
  the middle of the next value's. The values are those of all arms together, or a rare one that only one arm has would
  give that arm another scale. Towards a bin with a width there is no next value, so a mass at zero beside continuous
  values stays zero.
#}

{% macro _exact_takes_no_mid() -%}
mid-quantiles come from bins, which hold tied values exactly; leave out exact
{%- endmacro %}

{#
  Adds to each of the `bins` that is a tied value the value below and above, if those are tied too, and their rows in
  this arm.
#}
{% macro _with_tied_neighbours(bins, keys, inference) -%}
{%- set in_arm = qte_sql._per(keys + ['arm', 'size is null']) ~ ' order by bin' -%}
{%- set sides = [['down', 'max', 'asc', '<', 'lag'], ['up', 'min', 'desc', '>', 'lead']] -%}
with
-- For mid-quantiles, a tied value needs the tied values below and above it, among those of all arms
numbered_bins as (
    select
        *,
        dense_rank() over ({{ qte_sql._per(keys) }} order by lower_edge nulls first, upper_edge nulls last) as step,
        -- The root of the sum of squares, with each row at this value counting a half
        sqrt(greatest(0, squares_before + pairs_below + pairs_in_bin / 4 - 2 * {{ qte_sql._middle() }} / arm_rows
            * (products_before + pairs_all / 2)
            + power({{ qte_sql._middle() }} / arm_rows, 2) * arm_pairs)) as own_root
    from {{ bins }}
),
with_neighbours as (
    select
        *
        {%- for side, extreme, order, _, neighbour in sides %},
        {%- for edge in ['lower_edge', 'upper_edge'] %}
        {{ extreme }}({{ edge }}) over ({{ qte_sql._per(keys) }} order by step {{ order }}
            range between unbounded preceding and 1 preceding) as {{ side }}_{{ edge }},
        {%- endfor %}
        {{ qte_sql._choose(inference.mid, neighbour ~ '(own_root) over (' ~ in_arm ~ ')', 'null') }} as {{ side }}_root
        {%- endfor %}
    from numbered_bins
)
select
    *
    {%- for side, _, _, beyond, _ in sides %},
    {%- set edge = side ~ '_lower_edge' %}
    {%- set is_tied = qte_sql._and([
      inference.mid, 'lower_edge = upper_edge', edge ~ ' = ' ~ side ~ '_upper_edge', edge ~ ' ' ~ beyond ~ ' lower_edge'
    ]) %}
    case when {{ is_tied }} then {{ side }}_lower_edge end as {{ side }}_value,
    case when {{ is_tied }} and {{ side }}_1_edge = {{ side }}_lower_edge then {{ side }}_1_size
        else 0 end as {{ side }}_rows
    {%- endfor %}
from with_neighbours
{%- endmacro %}

{% macro _middle() %}(rows_before + size / 2){% endmacro %}

{# How far a rank is from the middle of its bin towards that of the neighbour on one side. #}
{% macro _towards(side, position) -%}
(2 * {{ '-' if side == 'down' }}({{ position }} - {{ qte_sql._middle() }}) / (size + {{ side }}_rows))
{%- endmacro %}

{# NULL where there is no next value on the rank's side. #}
{% macro _mid_value(position) -%}
lower_edge + case when {{ position }} < {{ qte_sql._middle() }}
    then (down_value - lower_edge) * {{ qte_sql._towards('down', position) }}
    else (up_value - lower_edge) * {{ qte_sql._towards('up', position) }} end
{%- endmacro %}

{#
  Eq. 1's sum between two values, or NULL. The exact one needs the pairs of rows at those two, which are not kept. The
  root of a weighted mean's sum is at most the same mean of the roots, and neighbours are so alike that little is lost.
#}
{% macro _mid_squares(position) -%}
power(case when {{ position }} < {{ qte_sql._middle() }} then case when down_rows > 0
    then own_root + (down_root - own_root) * {{ qte_sql._towards('down', position) }} end
    when up_rows > 0 then own_root + (up_root - own_root) * {{ qte_sql._towards('up', position) }} end, 2)
{%- endmacro %}
