"""The self-validation's first half: the data, the split, the method and its settings."""

from dataclasses import asdict
from statistics import median

from wearseg.decoding import DecodeConfig
from wearseg.report.page import Html, table, tag
from wearseg.report.voice import Voice

from .estimate import files_and_people
from .run import Run

# The keys of best_cfg.json, by the decoder that reads them, each with its meaning in English and in Chinese.
SETTINGS = {
    "viterbi": {
        "evidence_weight": ("Weight of the network's evidence", "网络输出的权重"),
        "evidence_bias": ("Bias towards a sport; above 0 it gives fewer misses", "偏向运动的程度，大于 0 时漏报更少"),
        "rival_weight": ("How much other sports speak against a sport", "其他运动项目作为反面证据的比例"),
        "segment_penalty": ("Cost of each segment", "每个片段的代价"),
        "duration_median_ms": ("Median length of a bout, in ms", "每段运动时长的中位数（毫秒）"),
        "duration_sigma": ("Spread of the logarithm of that length", "时长取对数后的标准差"),
        "max_long_cost": ("Most that a segment pays for being long", "片段过长时代价的上限"),
        "sure_pause_ms": (
            "Length from which a confident pause splits a segment, in ms",
            "明确的停顿达到此长度（毫秒）即分为两段",
        ),
        "sure_share": (
            "Share of that median from which a confident bout is kept",
            "高置信片段达到时长中位数的这一比例即保留",
        ),
        "edge_weight": (
            "Cost of running through a likely edge between two bouts",
            "片段跨过两段运动之间疑似边界的代价",
        ),
        "count_weight": ("Weight of the prior on the number of bouts", "段数先验的权重"),
        "count_mean": ("Mean number of bouts in a file", "每个文件中的平均段数"),
        "count_sigma": ("Spread of that number", "段数的标准差"),
        "count_min_ms": ("Shortest recording for that prior, in ms", "段数先验适用的最短记录时长（毫秒）"),
        "count_max_ms": ("Longest recording for that prior, in ms", "段数先验适用的最长记录时长（毫秒）"),
    },
    "hysteresis": {
        "smooth_steps": ("Windows in the moving average", "滑动平均的窗口数"),
        "enter": ("Probability at which a segment starts", "片段开始的概率阈值"),
        "margin": ("Lead that it needs over the next class", "开始时须领先第二名的幅度"),
        "delta": ("How far the probability may then fall", "开始后允许概率下降的幅度"),
        "floor": ("Probability below which it always ends", "概率低于此值时片段必定结束"),
        "refine_boundaries": ("Edges follow the unsmoothed probability", "是否按未平滑的概率修正边界"),
    },
    "both": {
        "temperature": ("Temperature that calibrates the probabilities", "校准概率所用的温度"),
        "ppg_alpha": ("Share of the motion networks, against the PPG ones", "运动网络相对于 PPG 网络的权重"),
        "bridge_ms": ("Longest dropout that a bout may span, in ms", "一段运动可跨越的最长记录中断（毫秒）"),
        "gap_ms": ("Longest pause that is merged, in ms", "同类片段合并的最大间隔（毫秒）"),
        "min_duration_ms": ("Shortest segment that is kept, in ms", "保留片段的最短时长（毫秒）"),
        "min_confidence": ("Lowest confidence that is kept", "保留片段的最低置信度"),
    },
}


def data_and_split(run: Run, t: Voice) -> list[Html]:
    """Who and what was labelled, and how the people were split."""
    labels = run.cohort.labels
    who = files_and_people(len(labels), run.count_people(list(labels)), t)
    hours = sum(end - start for user in labels for start, end in run.cohort.surveys[user].sessions_ms) / 3_600_000
    bouts = sum(map(len, labels.values()))
    data = t(
        f"The data are from {who}: {hours:.1f} hours of recording, with {bouts} labelled bouts.",
        f"数据来自 {who}，共 {hours:.1f} 小时记录、{bouts} 段已标注的运动。",
    )
    rows = []
    for name in run.meta.classes[1:]:
        own = [(user, label) for user in labels for label in labels[user] if label.category == name]
        minutes = [(label.end_ms - label.start_ms) / 60_000 for _, label in own]
        if own:
            people = run.count_people([user for user, _ in own])
            rows.append([t.name(name), people, len(own), sum(minutes), median(minutes)])
    header = [
        t("Class", "类别"),
        t("People", "人数"),
        t("Bouts", "段数"),
        t("Minutes in all", "总时长（分钟）"),
        t("Median minutes", "时长中位数（分钟）"),
    ]
    return [tag("p", t.sentences(data, _split(run, t), _grouping(run, t))), table(header, rows, decimals=1)]


def method_and_settings(run: Run, t: Voice) -> list[Html]:
    """From a recording to its segments, and the values in `best_cfg.json`."""
    method = t.sentences(_features(run, t), _networks(run, t), _decoding(run, t))
    return [tag("p", method), _settings_table(run.config, run.meta.ppg_fusion, t)]


def _split(run: Run, t: Voice) -> str:
    held_out = run.count_people([file.user for file in run.held_out])
    folds = len({role.held_out for role in run.plan.networks if role.held_out})
    if not held_out:
        return t("Everyone was used for training, and nobody was held out.", "所有用户都用于训练，没有留出验证集。")
    if not run.plan.networks:
        return t(
            f"The weights are an earlier run's. Of these people, {held_out} were new to them, and served validation.",
            f"权重来自之前的一次训练；上述用户中有 {held_out} 位未参与那次训练，用于验证。",
        )
    if folds == 1:
        trained = run.count_people(run.meta.train_users)
        return t(
            f"They were split by person: {trained} for training, and {held_out} held out for validation.",
            f"数据按用户划分：{trained} 位用于训练，{held_out} 位留出用于验证。",
        )
    cross_validation = t(
        f"For cross-validation, {held_out} people were split into {folds} folds."
        " Each fold was predicted by networks that were trained without it.",
        f"采用交叉验证：{held_out} 位用户分为 {folds} 折，每一折都由未用该折训练的网络预测。",
    )
    if all(role.held_out for role in run.plan.networks):
        return cross_validation
    final = t("The final networks were trained on everyone.", "最终的网络则用全部用户训练。")
    return t.sentences(cross_validation, final)


def _grouping(run: Run, t: Voice) -> str:
    if not run.held_out:
        return ""
    users = list(run.cohort.labels)
    if run.options.groups or run.count_people(users) < len(users):
        return t("All files of one person stay on one side.", "同一用户的所有文件始终在划分的同一侧。")
    return t("Each file counts as one person.", "每个文件视为一位不同的用户。")


def _features(run: Run, t: Voice) -> str:
    spec, count = run.meta.features, len(run.meta.feature_names)
    sensors = [t("accelerometer", "加速度计")]
    if spec.gyro and run.meta.training_data.gyro:
        sensors.append(t("gyroscope", "陀螺仪"))
    if spec.ppg:
        sensors.append("PPG")
    window_s, hop_s = spec.window_ms / 1000, spec.hop_ms / 1000
    return t(
        f"Every {hop_s:g} s, a window of {window_s:g} s gives {count} features (sensors: {t.listed(sensors)}).",
        f"每隔 {hop_s:g} 秒取一个 {window_s:g} 秒的窗口，提取 {count} 维特征（所用传感器：{t.listed(sensors)}）。",
    )


def _networks(run: Run, t: Voice) -> str:
    count = len(list(run.options.out.glob("models/*.model")))
    sentences = [
        t(
            "MS-TCN2, a multi-stage temporal convolutional network, gives each window's class probabilities.",
            "多阶段时序卷积网络 MS-TCN2 给出每个窗口属于各类别的概率。",
        )
    ]
    if run.options.init:
        sentences.append(t("It was fine-tuned from earlier weights.", "网络在已有权重的基础上微调。"))
    if run.plan.recipe.augment:
        sentences.append(
            t(
                "Training varies the way of wearing the watch, the pace, the vigour and the noise.",
                "训练时对佩戴方式、动作快慢、幅度和噪声做了数据增强。",
            )
        )
    if run.plan.recipe.pause_windows:
        sentences.append(
            t(
                "The loss gives more weight to short pauses between two bouts of one class.",
                "损失函数对同类两段运动之间的短暂间歇给予更高的权重。",
            )
        )
    if count > 1:
        sentences.append(t(f"The final model is an ensemble of {count} networks.", f"最终模型由 {count} 个网络集成。"))
    return t.sentences(*sentences)


def _decoding(run: Run, t: Voice) -> str:
    decoder = t(
        "Two thresholds (hysteresis) turn the probabilities into segments.", "再用双阈值（迟滞）法把概率解码为片段。"
    )
    if run.config.decoder == "viterbi":
        decoder = t(
            "Viterbi decoding, with a prior on the length of a bout, turns the probabilities into segments.",
            "再用带时长先验的维特比算法把概率解码为片段。",
        )
    if run.held_out:
        origin = t(
            "Its settings were tuned on the held-out predictions.", "解码参数在留出用户的预测结果上调出，取值如下。"
        )
    elif run.options.refit:
        origin = t("Its settings are those of an earlier run.", "解码参数沿用之前的一次训练，取值如下。")
    else:
        origin = t("Its settings are not tuned.", "解码参数未经调优，取值如下。")
    return t.sentences(decoder, origin)


def _settings_table(config: DecodeConfig, ppg_fusion: bool, t: Voice) -> Html:
    meanings = SETTINGS[config.decoder] | SETTINGS["both"]
    if not ppg_fusion:
        del meanings["ppg_alpha"]
    values = asdict(config)
    rows = [
        [tag("code", key), t(*meaning), _value(values[key], t)]
        for key, meaning in meanings.items()
        if values[key] != {}
    ]
    return table([t("Setting", "参数"), t("Meaning", "含义"), t("Value", "取值")], rows)


def _value(value: float | dict[str, float], t: Voice) -> str:
    if isinstance(value, bool):
        return t("yes", "是") if value else t("no", "否")
    if not isinstance(value, dict):
        return f"{value:.10g}"
    if len(set(value.values())) == 1:
        return _value(next(iter(value.values())), t)
    return t.listed(f"{t.name(name)} {_value(own, t)}" for name, own in value.items())
