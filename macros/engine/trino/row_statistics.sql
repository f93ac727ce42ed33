{#
  Arm statistics straight from observations. Trino gathers each unit's bins in an array much faster than it sorts all
  the rows, so only the units are sorted, to find those in several arms.

  In a unit's sorted array, a bin with c rows ends at the place `through`. Summed over those rows, through - place
  gives c (c - 1) / 2, and `through` gives c times the rows through the bin.
#}
{% macro trino__qte_row_statistics(observations, bins, keys) -%}
{%- set arm = qte_sql._leading(keys) ~ 'arm' -%}
with judged as {{ qte_sql._nested(qte_sql._tallied(observations, keys, none)) }},
units as (
    select
        {{ arm }}, unit, tally, count(*) as total,
        array_sort(array_agg({{ qte_sql._double('bin') }}) filter (where tally is null)) as unit_bins
    from {{ qte_sql._nested(qte_sql._with_bins('judged', bins)) | indent(4) }} as placed
    group by {{ arm }}, unit, tally
),
marked as (
    select
        *,
        -- All of these take one sort
        unit is not null and min(arm) over whole_unit <> max(arm) over whole_unit as is_mixed,
        row_number() over in_unit = 1 as is_first,
        {%- if keys %}
        row({{ keys | join(', ') }}) is distinct from lag(row({{ keys | join(', ') }})) over in_unit
            as is_first_in_segment
        {%- else %}
        row_number() over in_unit = 1 as is_first_in_segment
        {%- endif %}
    from units
    window
        in_unit as (partition by unit order by {{ arm }}),
        whole_unit as (in_unit rows between unbounded preceding and unbounded following)
),
unit_rows as (
    select
        {{ arm }}, is_mixed, is_first, is_first_in_segment, total, place,
        width_bucket(listed_bin, unit_bins) as through,
        coalesce(tally, if(is_mixed, {{ qte_sql._tally('mixed_arms') }}), cast(listed_bin as integer)) as bin
    from marked
    left join unnest(if(not is_mixed, unit_bins)) with ordinality as listed (listed_bin, place) on true
),
sums as (
    select
        {{ arm }}, bin,
        {{ qte_sql._double('sum(if(place is null, total, 1))') }} as n,
        case when bin >= 0 or is_mixed then count_if(if(is_mixed, is_first, place = 1)) end as units,
        count_if(is_mixed and is_first_in_segment) as visits,
        sum({{ qte_sql._double('2 * (through - place) + 1') }}) as pairs_in_bin,
        sum({{ qte_sql._double('2 * place - through - 1') }}) as pairs_below,
        sum({{ qte_sql._double('total') }}) as pairs_all
    from unit_rows
    group by {{ arm }}, bin, is_mixed
)
{{- qte_sql._ending_in(qte_sql._labelled('sums', keys, bins)) }}
{%- endmacro %}
