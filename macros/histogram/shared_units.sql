{#
  Segments of the rows, such as pages, share units, so their errors are correlated. To test whether they differ, each
  segment and arm has a summary at each of a few levels, and for the mean: how its terms of Eq. 1 correlate with
  those of the other segments, on average, and the variance of those correlations as the `spread`.

  The terms are summed in buckets of units, so that no unit's segments need be paired with each other. Where no unit
  is in two segments, none of that is done. The summary `segment` tells so from statistics that never looked.
#}

{# One row: whether some unit that `members` has in just one arm `is_shared` by segments. #}
{% macro _is_any_shared(members, keys) -%}
select count(*) > 0 as is_shared
from (
    select unit
    from (select distinct {{ qte_sql._leading(keys) }}unit, arm from {{ members }} where unit is not null) as visits
    group by unit
    having count(*) > 1 and min({{ qte_sql._text('arm') }}) = max({{ qte_sql._text('arm') }})
) as in_several
{%- endmacro %}

{% macro _sharing_of_rows(observations, keys) -%}
{{ qte_sql._is_any_shared('(select * from ' ~ observations ~ ' where ' ~ qte_sql._is_usable() ~ ') as usable', keys) }}
{%- endmacro %}

{% macro _arms_seen(rows, keys) %}select distinct {{ qte_sql._leading(keys) }}arm from {{ rows }}{% endmacro %}

{# The summaries of some `entries`. `arms` has each of their segments and arms once, and `sharing` has `is_shared`. #}
{% macro _shared_units(entries, arms, sharing, keys, with_mean) -%}
with shared_entries as (select * from {{ entries }} where (select is_shared from {{ sharing }}))
select * from {{ qte_sql._nested(qte_sql._correlations('shared_entries', keys, with_mean)) }} as correlations
union all
select {{ qte_sql._leading(keys) }}arm, {{ qte_sql._label('segment') }},
    {{ qte_sql._double(0) }}, {{ qte_sql._double(0) }}
from {{ arms }}
{%- endmacro %}

{% macro _shared_levels() %}{{ return([1, 5, 25, 50, 75, 95, 99]) }}{% endmacro %}

{% macro _shared_names(with_mean) %}
  {% set names = [] %}
  {% for level in qte_sql._shared_levels() %}{% do names.append('shared_p' ~ level) %}{% endfor %}
  {{ return(names + (['shared_mean'] if with_mean else [])) }}
{% endmacro %}

{% macro _shared_buckets() %}{{ return(256) }}{% endmacro %}

{# Only so many of the largest segments stand for "the others". #}
{% macro _most_partners() %}{{ return(32) }}{% endmacro %}

{# Each bucket's terms of Eq. 1. #}
{% macro _bucket_terms(entries, keys, with_mean) -%}
{%- set arm, in_arm = qte_sql._leading(keys) ~ 'arm', qte_sql._per(keys + ['arm']) -%}
with hashed as {{ qte_sql._nested(qte_sql._with_scrambled(entries)) }},
sizes as (
    select {{ arm }}, bucket, bin, {{ qte_sql._double('sum(n)') }} as size
        {{- ', max(' ~ qte_sql._bin_middle() | indent(8) ~ ') as middle' if with_mean }}
    from (
        select
            *,
            case when of_buckets then {{ qte_sql._id_number('unit', true) | indent(12) }}
                else mod(scrambled, {{ qte_sql._shared_buckets() }}) end as bucket
        from hashed
        where bin >= 0 and unit is not null
    ) as bucketed
    group by {{ arm }}, bucket, bin
),
pooled as (
    select
        *,
        sum(size) over ({{ in_arm }} order by bin) as through,
        sum(size) over ({{ in_arm }} order by bin range between current row and current row) as in_bin,
        {%- if with_mean %}
        sum(size * middle) over ({{ in_arm }}) as total,
        {%- endif %}
        sum(size) over ({{ in_arm }}) as all_rows
    from sizes
)
select
    {{ arm }}, bucket,
    {%- for level in qte_sql._shared_levels() %}
    sum(size * ({{ qte_sql._in_unit_interval('1 - (through - all_rows * ' ~ level ~ ' / 100) / in_bin') }}
        - {{ qte_sql._number(level / 100) }})) as shared_p{{ level }},
    {%- endfor %}
    {%- if with_mean %}
    sum(size * (middle - total / all_rows)) as shared_mean,
    {%- endif %}
    max(all_rows) as segment_rows
from pooled
where in_bin > 0
group by {{ arm }}, bucket
{%- endmacro %}

{# So that the terms are read once, each is copied to the `slot` of every partner, where it meets that one's own. #}
{% macro _correlations(entries, keys, with_mean) -%}
{%- set arm, names = qte_sql._leading(keys) ~ 'arm', qte_sql._shared_names(with_mean) -%}
with terms as {{ qte_sql._nested(qte_sql._bucket_terms(entries, keys, with_mean)) }},
standardized as (
    select
        {{ arm }}, bucket, segment_rows,
        {%- for name in names %}
        {{ name }} / nullif(sqrt(sum({{ name }} * {{ name }}) over ({{ qte_sql._per(keys + ['arm']) }})), 0)
            as {{ name }},
        {%- endfor %}
        dense_rank() over ({{ qte_sql._per(['arm']) }} order by segment_rows desc, {{ keys | join(', ') }}) as place
    from terms
),
counted as (
    select *, least(max(place) over ({{ qte_sql._per(['arm']) }}), {{ qte_sql._most_partners() }}) as partners
    from standardized
),
paired as (
    select
        {{ arm }}, place, slot,
        {%- for name in names %}
        {{ name }} * (max(case when place = slot then {{ name }} end)
            over ({{ qte_sql._per(['arm', 'slot', 'bucket']) }})) as {{ name }},
        {%- endfor %}
        max(case when place = slot then segment_rows end) over ({{ qte_sql._per(['arm', 'slot']) }}) as partner_rows
    from {{ qte_sql._nested(qte_sql._with_integers('counted', 1, 'partners', 'slot')) | indent(4) }} as copied
),
correlated as (
    select
        {{ arm }},
        {%- for name in names %}
        coalesce(sum({{ name }}), 0) as {{ name }},
        {%- endfor %}
        sqrt(max(partner_rows)) as importance
    from paired
    where place <> slot
    group by {{ arm }}, slot
),
listed as (
    select
        {{ arm }}, importance,
        case kind {% for name in names %}when {{ loop.index }} then '{{ name }}' {% endfor %}end as name,
        case kind {% for name in names %}when {{ loop.index }} then {{ name }} {% endfor %}end as correlation
    from correlated cross join {{ qte_sql._integers(1, names | length, 'kind') }} as kinds
)
select
    {{ arm }}, {{ qte_sql._text('name') }} as left_out,
    sum(importance * correlation) / sum(importance) as figure,
    var_pop(correlation) as spread
from listed
group by {{ arm }}, name
{%- endmacro %}
