{#
  A headline has at most one sentence on each topic: that of the finding whose lift is surely the largest. The report of
  a single analysis uses these too. It knows no direction to be good, so its outcomes are `up` and `down`.
#}

{% macro _topics() %}
  {% set moved = '{who} {verb} {what} by {amount}' %}
  {% set within = 'Where {segment_by} is {segment_text}, ' ~ moved %}
  {{ return({
    'harm': moved ~ ', which is worse. ',
    'gain': moved ~ ', which is better. ',
    'rise': moved ~ '. ',
    'fall': moved ~ '. ',
    'doubt': moved ~ ', but the arms differ in who or what was measured, and that alone could explain it. ',
    'open_guard': 'For {who}, a harm of more than {margin_text}% to {what} is not ruled out. ',
    'side_gain': moved ~ ', which is better, but decides nothing. ',
    'small_harm': moved ~ ', which is within its margin. ',
    'segment_harm': within ~ ', which is worse. ',
    'segment_rise': within ~ '. ',
    'segment_fall': within ~ '. '
  }) }}
{% endmacro %}

{# On a row of _sentences. `gap` names what could not be tested. #}
{% macro _headline(gap) -%}
{%- set is_still = 'coalesce(harm, gain, rise, fall, doubt) is null' -%}
{%- set parts, untested = [], qte_sql._sentence('No test was possible for {' ~ gap ~ '}.') -%}
{%- for topic in qte_sql._topics() %}
  {%- do parts.append('coalesce(' ~ topic ~ ", '')") %}
  {%- do parts.extend(['others'] if topic == 'fall' else []) %}
{%- endfor -%}
{%- do parts.append("case when coalesce(segment_harm, segment_rise, segment_fall) is null and differs_by is not null"
  ~ ' then ' ~ qte_sql._sentence('The change differs by {differs_by}. ') ~ " else '' end") -%}
{%- set opening -%}
case
    when not ({{ is_still }}) then ''
    when is_all_tied
        then {{ qte_sql._sentence('No quantile of {subject} moved, but so many rows are equal that they can hide a'
            ~ ' large change. ') }}
    when coalesce(side_gain, small_harm) is not null then 'No primary metric clearly moved. '
    when coalesce(segment_harm, segment_rise, segment_fall) is null
        then {{ qte_sql._sentence('Nothing clearly moved in {subject}. ') }}
    when has_whole then {{ qte_sql._sentence('Nothing clearly moved in {subject} overall. ') }}
    else ''
end
{%- endset -%}
trim({{ qte_sql._concat(
    [opening, 'case when ' ~ is_still ~ ' and ' ~ gap ~ " is null then coalesce(bound, '') else '' end"] + parts
    + ['case when ' ~ gap ~ ' is not null then ' ~ untested ~ " else '' end"]
) }})
{%- endmacro %}

{% macro _headline_of(findings) -%}
select {{ qte_sql._headline('untested') }} as headline
from {{ qte_sql._nested(qte_sql._sentences(findings)) }} as sentences
{%- endmacro %}

{# For each experiment: those sentences, each with a space after it, and the `bound` on its primary metrics' lifts. #}
{% macro _sentences(findings) -%}
{%- set alike = 'over (partition by experiment, metric, arm, outcome)' -%}
with sorted as (
    select
        *,
        case
            -- A segment is named only for what the whole does not show
            when segment_by <> 'all' then case
                when count(case when segment_by = 'all' then 1 end) {{ alike }} > 0 then null
                when {{ qte_sql._is_harm() }} then 'segment_harm'
                when outcome = 'up' then 'segment_rise'
                when outcome = 'down' then 'segment_fall'
            end
            when {{ qte_sql._is_harm() }} then 'harm'
            when {{ qte_sql._is_gain() }} then 'gain'
            when {{ qte_sql._is_doubted_gain() }} then 'doubt'
            when not is_within_margin then 'open_guard'
            when outcome = 'up' then 'rise'
            when outcome = 'down' then 'fall'
            when outcome = 'better' then 'side_gain'
            when outcome = 'worse' then 'small_harm'
            when outcome = 'unknown' then 'untested'
        end as topic
    from {{ findings }}
),
ranked as (
    select
        *, count(*) over (partition by experiment, topic) as alike,
        {{ qte_sql._to_three_digits('abs(effect)') }} as rounded_effect,
        row_number() over (
            partition by experiment, topic
            order by abs(rel_ci_upper + rel_ci_lower) - (rel_ci_upper - rel_ci_lower) desc nulls last,
                metric, arm, quantile, statistic, threshold, segment_by, segment
        ) as turn
    from sorted
),
worded as (
    select
        *,
        -- In a sentence, a label such as 10 or on would not read as a name
        case
            when {{ qte_sql._has_pattern('arm', '^[A-Z].*$') }} then arm
            when {{ qte_sql._has_pattern('arm', '^[0-9]+$') }} then {{ qte_sql._sentence('Arm {arm}') }}
            else {{ qte_sql._sentence('Arm "{arm}"') }}
        end as who,
        case when coalesce(effect, ci_lower, ci_upper) > 0 then 'raised' else 'lowered' end as verb,
        {{ qte_sql._concat([qte_sql._statistic_text(), "' of '", 'label']) | indent(8) }} as what,
        case
            when rel_effect is not null
                then {{ qte_sql._concat([qte_sql._decimal_text('100 * abs(rel_effect)'), "'%'"]) }}
            when effect is not null then {{ qte_sql._short_text('rounded_effect') | indent(12) }}
            else 'more than can be measured'
        end as amount,
        {{ qte_sql._short_text('(100 * margin)') | indent(8) }} as margin_text,
        coalesce(segment, 'missing') as segment_text
    from ranked
),
gathered as (
    select
        experiment,
        {%- for topic, template in qte_sql._topics().items() %}
        max(case when turn = 1 and topic = '{{ topic }}' then {{ qte_sql._sentence(template) }} end) as {{ topic }},
        {%- endfor %}
        max(case
            when turn = 1 and topic = 'untested' and alike = 1 then whose
            when turn = 1 and topic = 'untested'
                then {{ qte_sql._concat(['whose', "', or for '", qte_sql._count_text('alike - 1', 'more result')]) }}
        end) as untested,
        count(case when turn > 1 and topic in ('harm', 'gain', 'rise', 'fall') then 1 end) as unnamed,
        min(case when p_segments * segment_tests < {{ qte_sql._doubt_alpha() }} then segment_by end) as differs_by,
        count(case when status <> 'tied' or statistic <> 'quantile' or outcome <> 'unclear' then 1 end) = 0
            as is_all_tied,
        count(distinct metric) as metrics, max(label) as label, {{ qte_sql._any("segment_by = 'all'") }} as has_whole,
        -- A tied quantile may have shifted by up to a step, so it bounds nothing
        max(case when is_primary and status <> 'tied' then
            abs(rel_ci_upper + rel_ci_lower) / 2 + (rel_ci_upper - rel_ci_lower) / 2
        end) as reach,
        {{ qte_sql._any("is_primary and status <> 'tied' and rel_ci_upper + rel_ci_lower is null") }} as lacks_lift
    from (
        select
            *, segment_by = 'all' and role = 'primary' as is_primary,
            count(case when segment_by = 'all' then 1 end) over (partition by experiment) as segment_tests,
            case when min(arm) over (partition by experiment) = max(arm) over (partition by experiment) then what
                else {{ qte_sql._sentence('{what} in {who}') }} end as whose
        from worded
    ) as marked
    group by experiment
)
select
    *,
    case when metrics = 1 then label else {{ qte_sql._count_text('metrics', 'metric') }} end as subject,
    case
        when unnamed = 0 then ''
        when unnamed = 1 then 'One more change is clear. '
        else {{ qte_sql._concat([qte_sql._whole_text('unnamed'), "' more changes are clear. '"]) }}
    end as others,
    case
        when lacks_lift then null
        when reach > 0.5 then 'The data rule out little. '
        when reach >= 0 then {{ qte_sql._concat([
            "'The data rule out a change of more than '", qte_sql._decimal_text('ceil(1000 * reach) / 10'),
            "case when metrics > 1 then '% in any primary one. ' else '%. ' end"
        ]) }}
    end as bound
from gathered
{%- endmacro %}

{% macro _statistic_text() -%}
case statistic
    when 'mean' then 'the mean'
    when 'quantile' then {{ qte_sql._concat(["'P'", qte_sql._short_text('(100 * quantile)')]) | indent(4) }}
    else {{ qte_sql._concat(["'the share above '", qte_sql._short_text('threshold')]) | indent(4) }}
end
{%- endmacro %}
