{#
  For row_statistics: one sort of the rows by unit is much faster than grouping them by unit and bin. Units in several
  arms are counted with the rest, and what they added is then taken away again, which costs nothing when there are
  none. The same sort tells whether a unit `is_shared` by segments.

  `binned` is a query of the observations with the columns of _in_arms and a `bin`, which is negative for a row with no
  unit or no value.
#}
{% macro _statistics_by_sorting(observations, bins, keys, binned) -%}
with {{ qte_sql._coded_rows(observations, bins, keys, binned) }},
-- Rows that are left out have no unit from here on
unit_rows as not materialized (
    select arm_number, arm_rank, bin, code, case when bin >= 0 and arm_rank is not null then unit end as unit from coded
),
code_counts as materialized {{ qte_sql._nested(
    qte_sql._counts_in_segments(observations, 'unit_rows', keys) if keys else qte_sql._pair_counts('unit_rows', false)
) }},
all_counts as materialized {{ qte_sql._nested(qte_sql._decoded('code_counts', keys)) }},
-- Some unit is in several arms only if, in some arm, the sorted rows of more units start than end
unbalanced_arms as (select arm from all_counts where bin >= 0 group by arm having sum(starting) <> sum(ending)),
suspects as not materialized (select * from unit_rows where (select count(*) from unbalanced_arms) > 0),
mixed_units as materialized (
    select unit from suspects where unit is not null group by unit having min(arm_rank) < max(arm_rank)
),
mixed_rows as materialized (
    select {{ qte_sql._leading(keys) }}arm, found.*
    from ({{ qte_sql._among('suspects', 'mixed_units') }}) as found
    left join arms using (arm_number)
),
mixed_counts as {{ qte_sql._nested(qte_sql._pair_counts('mixed_rows', keys | length > 0)) }},
signed_counts as materialized (
    select *, 1 as weight from all_counts
    union all
    select *, -1 as weight from {{ qte_sql._nested(qte_sql._decoded('mixed_counts', keys)) | indent(4) }} as mixed
),
counts as (
    select {{ qte_sql._leading(keys) }}arm, bin, {{ qte_sql._summed_counts('weight * ') | indent(8) }}
    from signed_counts
    group by {{ qte_sql._leading(keys) }}arm, bin
    having sum(weight * n) > 0
),
tallies as {{ qte_sql._nested(
    qte_sql._with_mixed('counts', qte_sql._mixed_counts('mixed_rows', keys, 'count(*)'), keys)
) }}
select
    *
    {%- if keys %},
    (select coalesce(sum(weight * (units - starting)) > 0, false) from signed_counts where bin >= 0) as is_shared
    {%- endif %}
from {{ qte_sql._nested(qte_sql._labelled('tallies', keys, bins)) }} as labelled
{%- endmacro %}

{% macro _sharing_as_sorted(statistics) -%}
select {{ qte_sql._any('is_shared') }} as is_shared from {{ statistics }}
{%- endmacro %}

{#
  Where each unit is in one segment, the pairs need not be kept apart by segment, which saves a quarter of the time.
  That is tried unless the first rows speak against it. It holds if, in each segment and arm, the sorted rows of as many
  units start as end.
#}
{% macro _counts_in_segments(observations, rows, keys) -%}
with first_visits as (
    select distinct unit, {{ qte_sql._leading(keys) }}given_arm
    from (select * from {{ observations }} limit 100000) as first_rows
),
tried as materialized (select count(unit) = count(distinct unit) as is_tried from first_visits),
tried_rows as not materialized (select * from {{ rows }} where (select is_tried from tried)),
whole_units as materialized {{ qte_sql._nested(qte_sql._pair_counts('tried_rows', false)) }},
unbalanced as (
    select its_arm
    from {{ qte_sql._nested(qte_sql._decoded('whole_units', keys)) | indent(4) }} as decoded
    where bin >= 0
    group by its_arm
    having sum(starting) <> sum(ending)
),
verdict as materialized (select is_tried and (select count(*) from unbalanced) = 0 as holds from tried),
other_rows as not materialized (select * from {{ rows }} where (select not holds from verdict))
select * from whole_units where (select holds from verdict)
union all
{{ qte_sql._pair_counts('other_rows', true) }}
{%- endmacro %}

{#
  In a unit's sorted rows, a bin with c rows fills the places from `opening` to opening + c - 1. Summed
  over those rows, opening - 1 gives c times the rows below, 2 (place - opening) + 1 gives c squared,
  and the two together give c times the rows through the bin; divided by their share, c times all rows.
#}
{% macro _pair_counts(rows, by_segment) -%}
{%- set first = 'first_place' if by_segment else 1 -%}
select
    code,
    count(*) as n,
    {{ qte_sql._count_where('place = ' ~ first) }} as units,
    {{ qte_sql._count_where('place = 1') }} as starting,
    {{ qte_sql._count_where('share = 1 and place = opening') }} as ending,
    2 * (sum(place) - sum(opening)) + count(*) as pairs_in_bin,
    sum(opening) - {{ 'sum(first_place)' if by_segment else 'count(*)' }} as pairs_below,
    sum((2 * place - opening) / share{{ ' * last_share' if by_segment }})
        {{- ' - sum(first_place) + count(*)' if by_segment }} as pairs_all
from (
    select
        code,
        {{ qte_sql._double('row_number() over by_bin') }} as place,
        {{ qte_sql._double('rank() over by_bin') }} as opening,
        cume_dist() over by_bin as share
        {%- if by_segment %},
        -- Where the rows of the unit in this segment begin and end. The same sort serves.
        {{ qte_sql._double('rank() over by_segment') }} as first_place,
        cume_dist() over by_segment as last_share
        {%- endif %}
    from {{ rows }}
    window by_bin as (partition by unit order by {{ 'arm_number, bin' if by_segment else 'code' }})
        {{- ', by_segment as (partition by unit order by arm_number)' if by_segment }}
) as placed
group by code
{%- endmacro %}
