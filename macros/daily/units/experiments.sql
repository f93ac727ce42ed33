{#
  Each experiment with its terms. One whose entry is deleted from the vars keeps the terms that it had.
  `made_from` changes when its assignments do, so that the roster of any other can be left alone.
#}
{% macro _experiments_step(tables) -%}
{%- set zone, entries = qte_sql._zone(tables), [] -%}
{%- for name, entry in qte_sql._experiments().items() %}
  {%- do entries.append(dict(entry, experiment=name, split=tojson(entry.split) if entry.split else none)) %}
{%- endfor -%}
{%- set id_kind, by = qte_sql._id_kind(tables), qte_sql._assignments().by -%}
{%- set columns = {'experiment': 'text', 'ends_at': 'text', 'control': 'text', 'split': 'text'} -%}
with entries as {{ qte_sql._nested(qte_sql._listed(entries, columns)) }},
earlier as {{ qte_sql._remembered(tables, 'experiments') }},
terms as {{ qte_sql._kept() }} (
    select experiment, ends_at, control, split, first_day, is_known
    from (
        select
            *, row_number() over (partition by experiment order by source) as place,
            max(counted_from) over (partition by experiment) as first_day,
            max(source) over (partition by experiment) > 1 as is_known
        from (
            select
                1 as source, experiment, {{ qte_sql._read_time(zone, 'ends_at') | indent(16) }} as ends_at,
                control, split, cast(null as date) as counted_from
            from entries
            union all
            select 2, experiment, ends_at, control, split, first_day from earlier
            union all
            select 3, experiment, max(ends_at), max(control), {{ qte_sql._text('null') }}, min(first_day)
            from {{ tables.opening_days }}
            where experiment not in (select experiment from earlier)
            group by experiment
        ) as sources
    ) as ranked
    where place = 1
),
assigned as (
    select
        experiment, count(*) as assigned_rows, cast(min(exposed_at) as date) as first_day,
        {{ qte_sql._checksum(qte_sql._row_hash(['unit', 'arm', 'exposed_at'] + qte_sql._assigned_segments())) }}
            as checksum
    from {{ qte_sql._nested(qte_sql._assigned(zone, 'terms')) | indent(4) }} as assignments
    group by experiment
)
select
    coalesce(assigned.experiment, terms.experiment) as experiment,
    ends_at, control, split,
    coalesce(assigned.first_day, terms.first_day) as first_day,
    case
        when ends_at is null then {{ qte_sql._never() }}
        when ends_at = {{ qte_sql._midnight('cast(ends_at as date)') }}
            then {{ qte_sql._days_after('cast(ends_at as date)', -1) }}
        else cast(ends_at as date)
    end as final_day,
    cast(coalesce(assigned_rows, 0) as bigint) as assigned_rows,
    {{ qte_sql._label(zone) }} as zone,
    {{ qte_sql._digest(['assigned_rows', 'checksum', qte_sql._string(([id_kind] + by) | join(','))]) }} as made_from
from assigned
full join terms on terms.experiment = assigned.experiment
where assigned.experiment is not null or is_known
{%- endmacro %}

{#
  The complete assignments that were made before their experiment's end, which is in the relation `terms`. Names are
  exact: under a collation, one unit's spelling could become the whole experiment's.
#}
{% macro _assigned(zone, terms) -%}
{%- set assignments, table = qte_sql._assignments(), qte_sql._assignments_table() -%}
{%- set kind = qte_sql._kinds(table, [assignments.exposed_at])[0] -%}
select renamed.*
from (
    select
        {{ qte_sql._spelling(assignments.experiment) }} as experiment,
        {{ assignments.unit }} as unit,
        {{ qte_sql._text(qte_sql._arm(assignments.arm)) }} as arm,
        {%- for name in assignments.by %}
        {{ qte_sql._text(qte_sql._identifier(name)) }} as segment_{{ loop.index }},
        {%- endfor %}
        {{ qte_sql._time_in(zone, assignments.exposed_at, kind, 'the assignments') | indent(8) }} as exposed_at,
        {{ qte_sql._instant(zone, assignments.exposed_at, kind) | indent(8) }} as instant
    from {{ table }}
) as renamed
left join {{ terms }} as terms on terms.experiment = renamed.experiment
where renamed.experiment is not null and unit is not null and arm is not null
    and exposed_at < coalesce(terms.ends_at, {{ qte_sql._midnight(qte_sql._never()) }})
{%- endmacro %}

{% macro _assigned_segments() %}{{ return(qte_sql._own_segments(qte_sql._assignments().by)['keys']) }}{% endmacro %}

{# Ids are stored as bigints if the assignments had whole numbers at the first build, and else as text. #}
{% macro _id_kind(tables) %}
  {% set given = qte_sql._kinds(qte_sql._assignments_table(), [qte_sql._assignments().unit])[0] %}
  {% set opening = qte_sql._stored_id_kind(tables.opening_counts)
    if qte_sql._has_rows(tables.opening_counts) else none %}
  {{ return(qte_sql._stored_id_kind(tables.unit_days) or opening or ('bigint' if given == 'whole' else 'text')) }}
{% endmacro %}
