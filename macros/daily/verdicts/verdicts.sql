{# Each experiment's state, its verdict and a headline. docs/method/verdicts.md has the rules. #}
{% macro _verdicts_step(tables) -%}
with planned as (
    select
        experiment, min(first_day) as first_day, max(last_day) as last_day, max(ends_at) as ends_at,
        max(built_at) as built_at, count(case when stopped is null then 1 end) = 0 as is_stopped,
        min(case when found_metric is null then label end) as lacking
    from (
        select status.*, found.metric as found_metric
        from {{ tables.status }} as status
        left join (select distinct experiment, metric from {{ tables.findings }}) as found
            on {{ qte_sql._equal(['experiment', 'metric'], 'found', 'status') }}
    ) as metrics
    group by experiment
),
checked as (
    select
        experiment,
        coalesce(max(case when voids and check_name = 'split_change' then message end),
            min(case when voids then message end)) as voided_by,
        coalesce(
            max(case when check_name = 'arms' and state = 'fail' then message end),
            min(case when check_name in ('uneven_loss', 'stopped', 'missing_rows') and state <> 'pass'
                then message end),
            min(case when check_name in ('waiting', 'incomplete_phase') then message end)
        ) as hindrance,
        {{ qte_sql._any("check_name = 'stale_data' and state = 'pass'") }} as is_fresh,
        count(case when state = 'fail' then 1 end) as failed_checks,
        count(case when state = 'warn' then 1 end) as warnings
    from {{ tables.health }}
    group by experiment
),
of_arms as {{ qte_sql._nested(qte_sql._outcomes_of_arms(tables)) }},
outcomes as (
    select
        of_arms.experiment, max(looks) as looks, sum(tested) > 0 as is_tested, sum(untested) > 0 as has_untested,
        sum(harms) > 0 as has_harm, sum(gains) > 0 as has_gain, sum(doubts) > 0 as has_doubt,
        {{ qte_sql._any('gains > 0 and open_guards = 0 and guarded = guardrails') }} as has_safe_gain,
        {{ qte_sql._any('guarded < guardrails') }} as lacks_guardrail
    from of_arms
    join (
        select experiment, count(distinct case when margin is not null then metric end) as guardrails
        from {{ tables.status }}
        group by experiment
    ) as named on named.experiment = of_arms.experiment
    group by of_arms.experiment
),
decided as (
    select
        planned.*, looks, voided_by, hindrance, failed_checks, warnings,
        {{ qte_sql._leading(qte_sql._topics()) }}others, bound, subject, has_whole, differs_by, is_all_tied,
        coalesce(untested, lacking, case when lacks_guardrail then 'the guardrails' end) as gap,
        case
            when is_stopped then {{ qte_sql._label('stopped') }}
            when ends_at <= {{ qte_sql._now(qte_sql._zone(tables)) }} then 'ended'
            when counted.experiment is null then 'waiting'
            when is_fresh then 'running'
            else 'stale'
        end as state,
        case
            when voided_by is not null then {{ qte_sql._label('do_not_trust') }}
            when not coalesce(is_tested, false) then 'no_result'
            when has_harm and has_gain then 'mixed'
            when has_harm then 'worse'
            when has_safe_gain then 'better'
            when has_gain or has_doubt or has_untested or lacks_guardrail or lacking is not null then 'incomplete'
            else 'no_clear_change'
        end as verdict
    from planned
    left join checked on checked.experiment = planned.experiment
    left join outcomes on outcomes.experiment = planned.experiment
    left join {{ qte_sql._nested(qte_sql._sentences(tables.findings)) | indent(4) }} as sentences
        on sentences.experiment = planned.experiment
    left join (select distinct experiment from {{ tables.arm_statistics }} where bin is not null) as counted
        on counted.experiment = planned.experiment
)
select
    experiment, state, verdict,
    case
        when verdict = 'do_not_trust' then voided_by
        when verdict = 'no_result' then coalesce(hindrance, 'No effect could be tested yet.')
        else {{ qte_sql._headline('gap') | indent(8) }}
    end as headline,
    looks, first_day, last_day, ends_at, cast(coalesce(failed_checks, 0) as integer) as failed_checks,
    cast(coalesce(warnings, 0) as integer) as warnings, built_at
from decided
{%- endmacro %}

{# Harm counts in any metric, unless it is known to be within a margin. A gain counts only in a primary one. #}
{% macro _is_harm() %}(outcome = 'worse' and not coalesce(is_within_margin, false)){% endmacro %}

{% macro _is_gain() %}(outcome = 'better' and role = 'primary'){% endmacro %}

{% macro _is_doubted_gain() %}(outcome = 'in_doubt' and role = 'primary'){% endmacro %}

{% macro _outcomes_of_arms(tables) -%}
select
    experiment, arm, max(looks) as looks,
    {%- for name, condition in {
        'tested': "outcome <> 'unknown'", 'untested': "outcome = 'unknown'", 'harms': qte_sql._is_harm(),
        'gains': qte_sql._is_gain(), 'doubts': qte_sql._is_doubted_gain(), 'open_guards': 'not is_within_margin'
    }.items() %}
    count(case when {{ condition }} then 1 end) as {{ name }},
    {%- endfor %}
    count(distinct case when margin is not null then metric end) as guarded
from {{ tables.findings }}
where segment_by = 'all'
group by experiment, arm
{%- endmacro %}
