{#
  Arm statistics straight from observations, for an engine that keeps a CTE. One sort of the
  rows by unit is much faster than building an array for each unit and reading it again.

  A row's arm, segment and bin are packed into one integer `code`, the cheapest key to sort by.
  Units in several arms are counted with the rest, and what they added is then taken away again,
  which costs nothing when there are none. The same sort tells whether a unit `is_shared` by segments.
#}
{% macro _row_statistics(observations, bins, keys) -%}
with {{ qte_sql._lookup(bins) }},
arms as {{ qte_sql._kept() }} (
    select
        *,
        cast(65536 * row_number() over (order by {{ (['arm'] + keys) | join(', ') }}) as integer) as arm_code
    from (
        select *, {{ qte_sql._arm('given_arm') }} as arm, count(*) over () as kinds
        from (select distinct {{ qte_sql._leading(keys) }}given_arm from {{ observations }}) as seen
    ) as counted
    where {{ qte_sql._ensure_few_strata('kinds') | indent(4) }}
),
usable as {{ qte_sql._kept(false) }} (
    select * from {{ observations }} where {{ qte_sql._is_usable() }}
),
all_counts as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._pair_counts(observations, keys)) }},
mixed_units as {{ qte_sql._kept() }} (
    with suspects as (
        select * from usable
        -- Some unit is in several arms only if, in some arm, more units' sorted rows start than end.
        where (
            select count(*) from (
                select 1 as one from all_counts join arms on arm_code = code - code % 65536 group by arm having sum(starting) <> sum(ending)
            ) as unbalanced
        ) > 0
    )
    {{ qte_sql._mixed_units('suspects') }}
),
mixed_rows as {{ qte_sql._kept() }} (
    {{ qte_sql._among('usable', 'mixed_units') }}
),
signed_counts as {{ qte_sql._kept() }} (
    select *, 1 as weight from all_counts
    union all
    select *, -1 as weight from {{ qte_sql._nested(qte_sql._pair_counts('mixed_rows', keys)) | indent(4) }} as mixed
),
counts as (
    select
        {{ qte_sql._leading(keys) }}arm,
        code - arm_code as bin, {{ qte_sql._summed_counts('weight * ') | indent(8) }}
    from signed_counts
    join arms on arm_code = code - code % 65536
    group by {{ qte_sql._leading(keys) }}arm, code - arm_code
    having sum(weight * n) > 0
    union all
    select *, null, null, null, null from {{ qte_sql._nested(qte_sql._unusable_counts(observations, keys)) | indent(4) }} as unusable
),
tallies as {{ qte_sql._nested(qte_sql._with_mixed('counts', qte_sql._mixed_counts('mixed_rows', keys, 'count(*)'), keys)) }}
select *, (select sum(weight * (units - starting)) > 0 from signed_counts) as is_shared
from {{ qte_sql._nested(qte_sql._labelled('tallies', keys, bins)) }} as labelled
{%- endmacro %}

{#
  In a unit's sorted rows, a bin with c rows fills the places from `opening` to opening + c - 1. Summed
  over those rows, opening - 1 gives c times the rows below, 2 (place - opening) + 1 gives c squared,
  and the two together give c times the rows through the bin; divided by their share, c times all rows.
#}
{% macro _pair_counts(observations, keys) -%}
with in_arms as (
    select arm_code, unit, arms.arm, value
    from {{ observations }} as observed
    join arms on arms.given_arm = observed.given_arm{{ qte_sql._and_same(keys, 'arms', 'observed') }}
),
coded as (
    select *, arm_code + bin as code from {{ qte_sql._nested(qte_sql._binned('in_arms', ['arm_code'])) | indent(4) }} as binned
)
select
    code,
    count(*) as n,
    count(case when place = {{ 'first_place' if keys else 1 }} then 1 end) as units,
    count(case when place = 1 then 1 end) as starting,
    count(case when share = 1 and place = opening then 1 end) as ending,
    sum(2 * (place - opening) + 1) as pairs_in_bin,
    sum(opening - {{ 'first_place' if keys else 1 }}) as pairs_below,
    sum((2 * place - opening) / share{{ ' * last_share - first_place + 1' if keys }}) as pairs_all
from (
    select
        code,
        {{ qte_sql._double('row_number() over by_bin') }} as place,
        {{ qte_sql._double('rank() over by_bin') }} as opening,
        cume_dist() over by_bin as share
        {%- if keys %},
        -- Where the unit's rows in this segment begin and end. The same sort serves.
        {{ qte_sql._double('rank() over by_segment') }} as first_place,
        cume_dist() over by_segment as last_share
        {%- endif %}
    from coded
    window by_bin as (partition by unit order by {{ 'arm_code, bin), by_segment as (partition by unit order by arm_code' if keys else 'code' }})
) as placed
group by code
{%- endmacro %}
