{# The protected rows, matched with the public arms, segments and bins. #}

{# The CTEs made here, for callers to hand on: `strata` is every public arm in every public segment, and `coded` the binned rows. #}
{% macro _release_relations() %}
  {{ return({
    'arms': 'qte__arms', 'segments': 'qte__segments', 'strata': 'qte__strata',
    'bins': 'qte__public_bins', 'unbinned': 'qte__unbinned', 'coded': 'qte__coded'
  }) }}
{% endmacro %}

{# The CTEs from the user's rows to qte__coded. A failed cast would quote a protected value, so none may fail. #}
{% macro _protected_rows(observed, history, binning, privacy) -%}
qte__protected_rows as {{ qte_sql._observations(observed, value=qte_sql._value_or_null(observed.value)) }},
qte__public_bins as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._public_bins(history, binning)) }},
{{ qte_sql._strata(privacy, 'qte__protected_rows') }},
qte__marked as {{ qte_sql._kept(false) }} (
    -- A row with no usable value gets the bin of zero, so that it needs no reading of its own
    select
        {{ qte_sql._leading(observed.segments['keys']) }}unit, arm,
        case when {{ qte_sql._is_usable() }} then value else 0 end as value,
        not coalesce({{ qte_sql._is_usable() }}, false) as is_lost
    from qte__protected_rows
),
qte__unbinned as {{ qte_sql._kept(false) }} {{ qte_sql._nested(
    qte_sql._coded('qte__marked', privacy, ['arm', 'value', 'is_lost'])
) }},
qte__owned as {{ qte_sql._kept(false) }} (select * from qte__unbinned where unit is not null and arm is not null),
qte__coded as {{ qte_sql._kept(false) }} (
    select segment_code, arm_code, value, is_lost, unit, arm, bin
    from {{ qte_sql._nested(qte_sql._with_bins('qte__owned', 'qte__public_bins')) | indent(4) }} as binned
)
{%- endmacro %}

{# The bins, with the grain of the history. No protected row is read. #}
{% macro _public_bins(history, binning) %}
  {% set query -%}
with {{ qte_sql._values(none, history) }}
select *
from {{ qte_sql._nested(qte_sql._apart(qte_sql._bins_from(none, history, binning))) }} as made
cross join {{ qte_sql._nested(qte_sql._apart(qte_sql._history_grain(qte_sql._values_relation(), history.given))) }}
    as from_history
  {%- endset %}
  {{ return(query if qte_sql._bound_to_model([history.source]) else qte_sql._public_bins_in_release(query)) }}
{% endmacro %}

{# The CTEs qte__arms, qte__segments and qte__strata, for the `rows` that are to be matched with them. #}
{% macro _strata(privacy, rows) -%}
{%- set arms = qte_sql._told_apart(qte_sql._spellings(privacy.arms), rows, 'arm') -%}
{%- if privacy.segments -%}
    {%- set segments = qte_sql._told_apart(qte_sql._spellings(privacy.segments), rows, 'segment_1') -%}
{%- else -%}
    {%- set segments = qte_sql._spellings(qte_sql._array(["'all'"])) -%}
{%- endif -%}
qte__arms as {{ qte_sql._kept() }} {{ qte_sql._nested(arms) }},
qte__segments as {{ qte_sql._kept() }} {{ qte_sql._nested(segments) }},
qte__strata as {{ qte_sql._kept() }} (
    select s.code as segment_code, s.label as segment_1, a.code as arm_code, a.label as arm, {{ privacy.epsilon }} as epsilon
    from qte__segments as s cross join qte__arms as a
    where s.label = s.spelling and a.label = a.spelling and {{ privacy.holds }}
)
{%- endmacro %}

{# Each label with a number, and with the text that matches it: 1 also matches a column that holds 1.0, and the reverse. #}
{% macro _spellings(labels) -%}
with listed as (
    select label, cast(row_number() over (order by label) as integer) as code
    from {{ qte_sql._texts_in(labels, 'label') }} as given
),
spelled as (
    select label, code, form, case
        when form = 1 then label
        when form = 2 then label || '.0'
        when {{ qte_sql._has_pattern('label', '^-?[0-9]+[.]0$') }} then substr(label, 1, length(label) - 2)
    end as spelling
    from listed cross join {{ qte_sql._integers(1, 3, 'form') }} as forms
)
-- A spelling that is itself a label belongs to that one
select label, code, spelling
from (select *, min(form) over (partition by spelling) as first_form from spelled where spelling is not null) as claimed
where form = 1 or first_form > 1
{%- endmacro %}

{#
  The `spellings`, refused if the collation of the rows' `column` takes two for the same: a row would count under both.
  The union brings in that collation and no row, so the refusal tells nothing of them.
#}
{% macro _told_apart(spellings, rows, column) -%}
select label, code, spelling
from (
    select *, count(*) over (partition by collated) as alike
    from (
        select null as label, 0 as code, null as spelling, {{ qte_sql._text(column) }} as collated
        from {{ rows }}
        where false
        union all
        select label, code, spelling, spelling from {{ qte_sql._nested(spellings) | indent(8) }} as public_labels
    ) as typed
) as compared
where {{ qte_sql._ensure('alike = 1', [
    "'the collation of its column makes the label '", 'label',
    "' equal to another that is listed; list only one of them'"
]) }}
{%- endmacro %}

{# The rows' unit and `columns`, with the numbers of their segment and arm. An arm that is not listed is 0. #}
{% macro _coded(rows, privacy, columns) -%}
select
    {{ qte_sql._leading(columns) }}unit, {{ 'qte__segments.code' if privacy.segments else 1 }} as segment_code, coalesce(qte__arms.code, 0) as arm_code
from {{ rows }} as labelled
left join qte__arms on qte__arms.spelling = {{ qte_sql._text('labelled.arm') }}
{%- if privacy.segments %}
join qte__segments on qte__segments.spelling = {{ qte_sql._text('labelled.segment_1') }}
{%- endif %}
{%- endmacro %}
